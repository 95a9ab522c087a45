local SMALL_BYTES = 65536  -- Less than one chunk.

-- A blob is always listed in one place: as loose while it is written, in its owner's holdings, or
-- as doomed until it has been deleted. So none is ever orphaned.
local function doom(blob)
  redis.call('ZREM', key('blobs', 'loose'), blob)
  redis.call('ZADD', key('blobs', 'doomed'), 0, blob)
end

local function exceeds_quota(owner)
  if not args.max_stored_bytes then return false end
  local stored = redis.call('HGET', key('holdings', owner), 'bytes') or 0
  return stored + args.staged.bytes > args.max_stored_bytes
end

-- Moves the staged bundle into place, unless some of it expired or was lost in a restart.
local function adopt(name, owner)
  local staged = args.staged
  local is_whole = redis.call('HLEN', staged.key) + (#ARGV - 1) / 2 == staged.fields
  if staged.blob and not (is_whole and redis.call('ZREM', key('blobs', 'loose'), staged.blob) == 1) then
    doom(staged.blob)
    return false
  end
  if not is_whole then return false end
  if redis.call('EXISTS', staged.key) == 1 then
    redis.call('RENAME', staged.key, name)
    redis.call('PERSIST', name)
  end
  for i = 2, #ARGV, 2 do redis.call('HSET', name, ARGV[i], ARGV[i + 1]) end
  -- Kept apart from the bundle, which expires without a word.
  local bytes = integer(staged.bytes)
  redis.call('HSET', key('holdings', owner), name, bytes .. ' ' .. (staged.blob or ''))
  redis.call('HINCRBY', key('holdings', owner), 'bytes', bytes)
  return true
end

-- The values of a small bundle go along with a script's reply, which saves asking for them.
local function small_value(name, owner, field)
  local bytes = string.match(redis.call('HGET', key('holdings', owner), name) or '', '%d+')
  return bytes and tonumber(bytes) <= SMALL_BYTES and redis.call('HGET', name, field .. ':0') or false
end

local function reply_with_result(record, owner)
  local reply, result = redis.call('HGETALL', record), small_value(record .. ':output', owner, 'result')
  if result then
    table.insert(reply, 'small_result')
    table.insert(reply, result)
  end
  return reply
end

local function drop(name, owner)
  redis.call('UNLINK', name)
  local holdings = key('holdings', owner)
  local entry = redis.call('HGET', holdings, name)
  if not entry then return end
  local bytes, blob = string.match(entry, '(%d+) (%S*)')
  if blob ~= '' then doom(blob) end
  redis.call('HDEL', holdings, name)
  if bytes ~= '0' then redis.call('HINCRBY', holdings, 'bytes', '-' .. bytes) end
  if redis.call('HLEN', holdings) == 1 then redis.call('DEL', holdings) end
end

local function expiry_entry(kind, owner, id)
  return table.concat({kind, owner, id}, ' ')
end

local function expire_dataset(id)
  local dataset = load_hash(key('dataset', id))
  if not dataset.id then return end
  expire_at(key('dataset', id, 'data'), dataset.expires_at)
  expire_at(key('dataset', id), dataset.expires_at)
  redis.call('ZADD', key('expiring'), dataset.expires_at, expiry_entry('dataset', dataset.owner, id))
end

-- Removes an ended job or an unused data set, with the entries that cannot expire by themselves.
local function forget(kind, owner, id)
  redis.call('UNLINK', key(kind, id))
  drop(key(kind, id, kind == 'job' and 'output' or 'data'), owner)
  redis.call('ZREM', key('index', owner, kind == 'job' and 'all' or 'datasets'), id)
  for _, status in ipairs(ENDED) do redis.call('ZREM', key('index', owner, status), id) end
  redis.call('ZREM', key('expiring'), expiry_entry(kind, owner, id))
  redis.call('ZREM', key('expiry'), owner .. ' ' .. id)  -- Format 1's.
end
