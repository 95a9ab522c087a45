#!lua flags=allow-oom
if redis.call('EXISTS', key('waiting', args.lane)) == 1 then call_worker(args.lane) end
