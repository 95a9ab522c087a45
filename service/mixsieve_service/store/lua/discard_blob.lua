#!lua flags=allow-oom
-- Unless it was adopted, which its writer cannot know if the reply was lost.
if redis.call('ZREM', key('blobs', 'loose'), args.blob) == 1 then doom(args.blob) end
