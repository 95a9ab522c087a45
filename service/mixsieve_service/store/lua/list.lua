#!lua flags=no-writes
-- The cursor is a time of creation, so records that come or go between pages shift nothing.
local entries = redis.call('ZRANGE', key('index', args.owner, args.index),
  args.cursor and '(' .. args.cursor or '+inf', '-inf',
  'BYSCORE', 'REV', 'LIMIT', 0, args.limit + 1, 'WITHSCORES')
local records = {}
for i = 1, math.min(#entries, 2 * args.limit), 2 do
  local record = redis.call('HGETALL', key(args.kind, entries[i]))
  if #record > 0 then table.insert(records, record) end  -- Else expired, and not yet reaped.
end
return {records, #entries > 2 * args.limit and integer(entries[2 * args.limit])}
