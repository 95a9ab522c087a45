#!lua flags=allow-oom
-- Format 1 kept no list of an owner's data sets.
local dataset = load_hash(key('dataset', args.id))
if dataset.format ~= '1' then return end
redis.call('ZADD', key('index', dataset.owner, 'datasets'), dataset.created_at, args.id)
redis.call('ZADD', key('expiring'), dataset.expires_at, expiry_entry('dataset', dataset.owner, args.id))
