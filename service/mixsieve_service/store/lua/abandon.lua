#!lua flags=allow-oom
-- The fence matters: the process may have recorded an outcome just before it died.
local job = held_job(args.fence)
if not job then return false end
abandon(job, args.fence)
return true
