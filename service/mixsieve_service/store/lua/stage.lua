#!lua flags=allow-oom
-- Stages fields where a full store refuses a plain HSET, so that a finished fit is kept.
for i = 2, #ARGV, 2 do redis.call('HSET', args.key, ARGV[i], ARGV[i + 1]) end
redis.call('EXPIRE', args.key, args.seconds)
