#!lua
-- Not flagged allow-oom: a job can end without its checkpoint, so a full store may refuse one.
local job = held_job(args.fence)
if not job then return false end
local name = key('job', job.id, 'checkpoint')
drop(name, job.owner)
local is_kept = adopt(name, job.owner)
redis.call('HSET', key('job', job.id), 'has_checkpoint', is_kept and 1 or 0)
return is_kept
