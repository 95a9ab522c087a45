#!lua flags=no-writes
-- A job's or a data set's record. To any other owner it does not exist.
if redis.call('HGET', args.record, 'owner') ~= args.owner then return nil end
local reply = redis.call('HGETALL', args.record)
local result = small_value(args.record .. ':output', args.owner, 'result')
if result then
  table.insert(reply, 'small_result')
  table.insert(reply, result)
end
return reply
