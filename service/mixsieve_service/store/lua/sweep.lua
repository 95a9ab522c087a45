#!lua flags=allow-oom
-- Returns blobs to delete. Once doomed a blob cannot be adopted, so none in use is ever deleted.
for _, blob in ipairs(overdue(key('blobs', 'loose'))) do doom(blob) end
return redis.call('ZRANGE', key('blobs', 'doomed'), 0, BATCH - 1)
