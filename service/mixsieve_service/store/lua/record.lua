#!lua flags=allow-oom
-- Keeps the answers to the parts that are `done`, hands out those that are `ready`, and ends the
-- claim. The fence goes in the same step, so a part is recorded once.
local job = held_job(args.fence)
if not job then return false end
local record, waiting = key('job', job.id), key('job', job.id, 'parts')
if #args.done > 0 then
  if not adopt(key('job', job.id, 'answers', args.done[1]), job.owner) then return 'incomplete' end
  redis.call('HSET', key('job', job.id, 'answers'), args.done[1], cjson.encode(args.done))
end
local spent = time_spent(job)
let_go(job, args.fence)
for _, part in ipairs(args.done) do redis.call('ZREM', waiting, part) end
local done = redis.call('HINCRBY', record, 'parts_done', #args.done)
redis.call('HSET', record, 'batch', args.batch)

if args.stage then
  for _, part in ipairs(args.stage.ready) do redis.call('ZADD', waiting, part, part) end
  redis.call('HSET', record, 'parts_total', args.stage.parts, 'progress', args.stage.progress,
    'stage_spent', integer(spent), 'stage_done', done)
  redis.call('HDEL', record, 'seconds_left')
  move_to(job, args.stage.lane)
else
  local progress = cjson.decode(job.progress)
  progress.done = progress.done + #args.done
  local pace = (spent - job.stage_spent) / 1e6 / (done - job.stage_done)
  redis.call('HSET', record, 'progress', cjson.encode(progress),
    'seconds_left', string.format('%.1f', pace * (job.parts_total - done)))
end
enqueue(job)
return true
