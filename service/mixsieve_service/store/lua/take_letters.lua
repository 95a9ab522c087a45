#!lua flags=allow-oom
-- A letter is only put off, not removed, so one whose sender dies is sent again.
local taken = {}
for _, id in ipairs(overdue(key('outbox'), args.limit)) do
  redis.call('ZADD', key('outbox'), after(args.seconds), id)
  table.insert(taken, {id, redis.call('HGET', key('letters'), id)})
end
return taken
