#!lua flags=allow-oom
-- Keeps the answers to the parts that are `done`, hands out those that are `ready`, and ends the
-- claim. The fence goes in the same step, so a part is recorded once. A lead that hands out
-- nothing keeps its claim, unless another job waits for the place.
local job = held_job(args.fence)
if not job then return false end
local record, waiting = key('job', job.id), key('job', job.id, 'parts')
local batches, first = key('job', job.id, 'answers'), args.done[1]
-- A lead that kept its claim may be repeating itself after a lost reply.
if first and not redis.call('HGET', batches, first) then
  if not adopt(key('job', job.id, 'answers', first), job.owner) then return 'incomplete' end
  redis.call('HSET', batches, first, cjson.encode(args.done))
  job.parts_done = redis.call('HINCRBY', record, 'parts_done', #args.done)
  redis.call('HDEL', record, 'deaths:lead')  -- Only deaths with nothing achieved between add up.
end
local spent, done, stage = time_spent(job), job.parts_done or 0, args.stage
redis.call('HSET', record, 'batch', args.batch)

if stage then
  redis.call('HSET', record, 'parts_total', stage.parts, 'progress', stage.progress,
    'stage_spent', integer(spent), 'stage_done', done)
  redis.call('HDEL', record, 'seconds_left')
  move_to(job, stage.lane)
  if #stage.ready == 0 and redis.call('EXISTS', key('waiting', job.lane)) == 0 then return 'held' end
  for _, part in ipairs(stage.ready) do redis.call('ZADD', waiting, part, part) end
else
  local progress = cjson.decode(job.progress)
  if progress.total ~= cjson.null then  -- Else more rounds may follow, and nobody knows how many.
    progress.done = progress.done + #args.done
    local pace = (spent - job.stage_spent) / 1e6 / (done - job.stage_done)
    redis.call('HSET', record, 'progress', cjson.encode(progress),
      'seconds_left', string.format('%.1f', pace * (job.parts_total - done)))
  end
end
let_go(job, args.fence)
for _, part in ipairs(args.done) do redis.call('ZREM', waiting, part) end
enqueue(job)
return true
