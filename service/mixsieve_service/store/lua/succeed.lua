#!lua flags=allow-oom
-- Outputs and status appear together: nobody sees half a result, or a result without success.
local job = held_job(args.fence)
if not job then return false end
if not adopt(key('job', job.id, 'output'), job.owner) then return 'incomplete' end
redis.call('HSET', key('job', job.id), 'plots', args.plots)
if args.row_blocks then redis.call('HSET', key('job', job.id), 'row_blocks', args.row_blocks) end
finish(job, 'succeeded')
return true
