#!lua flags=allow-oom
-- Before the blob is written, so that a writer that is killed leaves no orphan.
redis.call('ZADD', key('blobs', 'loose'), after(args.seconds), args.blob)
