#!lua flags=no-writes
-- The cursor is a time of creation, so jobs that come or go between pages shift nothing.
local entries = redis.call('ZRANGE', key('index', args.owner, args.status or 'all'),
  args.cursor and '(' .. args.cursor or '+inf', '-inf',
  'BYSCORE', 'REV', 'LIMIT', 0, args.limit + 1, 'WITHSCORES')
local jobs = {}
for i = 1, math.min(#entries, 2 * args.limit), 2 do
  local job = reply_with(entries[i])
  if #job > 0 then table.insert(jobs, job) end  -- Else expired, and not yet reaped.
end
return {jobs, #entries > 2 * args.limit and integer(entries[2 * args.limit])}
