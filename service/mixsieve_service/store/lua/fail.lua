#!lua flags=allow-oom
local job = held_job(args.claim)
if not job then return false end
fail(job)
return true
