-- Dissects Earshot's sub-layer, version 1, as docs/reference/protocol.md describes it. It
-- does not check tags: `earshot sniff --mesh-key-file` does.

local PORT, VERSION = 8747, 1
local HEADER, SEGMENT_HEADER, MIX, TAG, CALL_HEADER = 11, 21, 8, 8, 8
local BEACON, GREETING, ACK, DATA, MAP, WANT, CALL = 1, 2, 3, 16, 17, 18, 19

local kinds = {
	[BEACON] = "beacon", [GREETING] = "greeting", [ACK] = "ack", [4] = "ping",
	[DATA] = "data", [MAP] = "map", [WANT] = "want", [CALL] = "call", [24] = "echo",
}
local verbs = { "want", "lack", "wait", "promote", "place", "crowd", "listen" }
local roles = { [0] = "request", "reply", "error" }
local methods = {
	"look up", "report", "evict", "advise", "manage", "put", "resolve", "list", "find", "claim", "outbid", "adopt",
	[16] = "complain", [17] = "search", [18] = "hand over", [19] = "follow",
	[32] = "clock", [33] = "fetch", [34] = "broken", [35] = "assign",
	[96] = "offer withdrawals", [97] = "give withdrawals", [112] = "torrent hashes",
}
for i, name in ipairs({
	"hello", "locate", "report", "begin", "append", "seal", "abort", "commit", "read", "survey", "fetch", "drop", "remove",
}) do methods[47 + i] = "vault " .. name end

local earshot = Proto("earshot", "Earshot sub-layer")
local f, P = earshot.fields, ProtoField
f.version = P.uint8("earshot.version", "Version")
f.kind = P.uint8("earshot.kind", "Kind", base.DEC, kinds)
f.flags = P.uint8("earshot.flags", "Flags", base.HEX)
f.ack_now = P.bool("earshot.flags.ack_now", "Acknowledge now", 8, nil, 1)
f.group = P.bool("earshot.flags.group", "Sent to the group", 8, nil, 2)
f.repair = P.bool("earshot.flags.repair", "Repair", 8, nil, 4)
f.mixed = P.bool("earshot.flags.mixed", "Mixed", 8, nil, 8)
f.routers = P.uint8("earshot.routers", "Routers on the route")
f.hop = P.uint8("earshot.hop", "Transmitter's index")
f.seq = P.uint32("earshot.seq", "Sequence number")
f.expects = P.uint16("earshot.expects", "Expected next, low bits")
f.route = P.uint32("earshot.route", "Router", base.HEX)
f.transmitter = P.uint32("earshot.transmitter", "Transmitter", base.HEX)
f.receiver = P.uint32("earshot.receiver", "Receiver", base.HEX)
f.body = P.bytes("earshot.body", "Body")
f.tag = P.bytes("earshot.tag", "Tag")

f.counter = P.uint8("earshot.segment.counter", "Cache-counter")
f.popularity = P.float("earshot.segment.popularity", "Popularity")
f.deficit = P.int16("earshot.segment.deficit", "Deficit")
f.size = P.uint64("earshot.segment.size", "File's size, rounded up")
f.file = P.bytes("earshot.file", "Start of the file's id")
f.chunk = P.uint32("earshot.segment.chunk", "Chunk")
f.index = P.uint8("earshot.segment.index", "Index")
f.count = P.uint8("earshot.segment.count", "Count")
f.mix = P.uint64("earshot.segment.mix", "Segments in the mix", base.HEX)

f.epoch = P.uint32("earshot.epoch", "Epoch", base.HEX)
f.digest = P.bytes("earshot.digest", "Digest of the map")
f.challenge = P.uint32("earshot.challenge", "The other's challenge", base.HEX)
f.received = P.uint64("earshot.ack.received", "The next 64 frames", base.HEX)
f.poll_heard = P.uint32("earshot.ack.poll_heard", "Last poll heard")
f.poll = P.uint32("earshot.ack.poll", "Own poll")
f.verb = P.uint8("earshot.verb", "Verb", base.DEC, verbs)
f.role = P.uint8("earshot.call.role", "Role", base.DEC, roles)
f.method = P.uint8("earshot.call.method", "Method", base.DEC, methods)
f.piece = P.uint8("earshot.call.piece", "Piece")
f.pieces = P.uint8("earshot.call.pieces", "Pieces")
f.call = P.uint32("earshot.call.number", "Call number")
f.error = P.string("earshot.call.error", "Error")

local malformed = ProtoExpert.new("earshot.malformed", "Malformed frame", expert.group.MALFORMED, expert.severity.ERROR)
earshot.experts = { malformed }

-- Adds fields that follow one another, as pairs of field and length, while they fit.
local function add_all(tree, range, layout)
	local at = 0
	for i = 1, #layout, 2 do
		if at + layout[i + 1] > range:len() then return end
		tree:add(layout[i], range(at, layout[i + 1]))
		at = at + layout[i + 1]
	end
end

-- Wireshark's own decoder raises an error on what is not CBOR, and has then said so.
local function add_cbor(tree, range, pinfo)
	local cbor = Dissector.get("cbor")
	if cbor then pcall(cbor.call, cbor, range:tvb(), pinfo, tree) end
end

local function add_segment(parent, range)
	local tree = parent:add(range, "Segment")
	local size = range(5, 2)
	tree:add(f.counter, range(0, 1))
	tree:add(f.popularity, range(1, 2), (Struct.unpack(">f", range(1, 2):raw() .. "\0\0")))
	tree:add(f.deficit, range(3, 2))
	tree:add(f.size, size, UInt64(size:bitfield(5, 11)):lshift(size:bitfield(0, 5)))
	add_all(tree, range(7), { f.file, 8, f.chunk, 4, f.index, 1, f.count, 1, f.mix, MIX })
	local which = string.format("%d/%d", range(19, 1):uint() + 1, range(20, 1):uint())
	if range:len() > SEGMENT_HEADER then which = "mix " .. range(SEGMENT_HEADER):bytes():tohex(true) end
	return string.format("%s chunk %d, %s", range(7, 8):bytes():tohex(true), range(15, 4):uint(), which)
end

-- Each of these takes a body that is not empty, and may return words for the Info column.
local bodies = {
	[BEACON] = function(tree, body) add_all(tree, body, { f.epoch, 4, f.digest, 8 }) end,
	[GREETING] = function(tree, body) add_all(tree, body, { f.challenge, 4, f.epoch, 4 }) end,
	[ACK] = function(tree, body) add_all(tree, body, { f.received, 8, f.poll_heard, 4, f.poll, 4 }) end,
	[MAP] = add_cbor,
}

bodies[WANT] = function(tree, body, pinfo)
	add_cbor(tree, body, pinfo)
	-- Keys come in order, so the map starts with 1, the verb, and 2, the file's 32 bytes.
	if body:len() >= 14 and body(1, 1):uint() == 1 and body(3, 3):uint() == 0x025820 then
		tree:add(f.verb, body(2, 1))
		tree:add(f.file, body(6, 8))
		return (verbs[body(2, 1):uint()] or "?") .. " " .. body(6, 8):bytes():tohex(true)
	end
end

bodies[CALL] = function(tree, body, pinfo)
	add_all(tree, body, { f.role, 1, f.method, 1, f.piece, 1, f.pieces, 1, f.call, 4 })
	if body:len() <= CALL_HEADER then return end
	local role, method = roles[body(0, 1):uint()], body(1, 1):uint()
	if role == "error" then
		tree:add_packet_field(f.error, body(CALL_HEADER), ENC_UTF_8)
	elseif body(3, 1):uint() == 1 then
		add_cbor(tree, body(CALL_HEADER), pinfo)
	end
	return (methods[method] or "method " .. method) .. " " .. (role or "?")
end

-- Returns the routers' ids as text.
local function add_route(parent, tvb, routers, hop)
	local tree, ids = parent:add(tvb(HEADER, 4 * routers), "Route"), {}
	for i = 0, routers - 1 do
		local id = tvb(HEADER + 4 * i, 4)
		ids[i + 1] = id:bytes():tohex(true)
		tree:add(f.route, id)
		if i == hop or i == hop + 1 then parent:add(i == hop and f.transmitter or f.receiver, id):set_generated() end
	end
	tree:append_text(": " .. table.concat(ids, " > "))
	return ids
end

-- Returns words for the Info column, or nil and what is wrong.
local function dissect(tvb, pinfo, tree)
	if tvb:len() > 0 and tvb(0, 1):uint() ~= VERSION then return nil, "another version of the protocol" end
	if tvb:len() < HEADER then return nil, "cut short" end
	local kind, flags, routers, hop = tvb(1, 1):uint(), tvb(2, 1), tvb(3, 1):uint(), tvb(4, 1):uint()
	add_all(tree, tvb(), { f.version, 1, f.kind, 1 })
	local bits = tree:add(f.flags, flags)
	for _, flag in ipairs({ f.ack_now, f.group, f.repair, f.mixed }) do bits:add(flag, flags) end
	add_all(tree, tvb(3), { f.routers, 1, f.hop, 1, f.seq, 4, f.expects, 2 })

	local at = HEADER + 4 * routers
	local segment = kind == DATA and SEGMENT_HEADER + MIX * flags:bitfield(4, 1) or 0
	local tag = tvb:reported_len() - TAG
	if hop + (kind == BEACON and 1 or 2) > routers then return nil, "impossible route" end
	if at + segment > math.min(tag, tvb:len()) then return nil, "cut short" end

	local ids = add_route(tree, tvb, routers, hop)
	local detail = segment > 0 and add_segment(tree, tvb(at, segment))
	at = at + segment
	-- A capture with a short snap length has the headers alone.
	if tvb:len() == tvb:reported_len() then
		if tag > at then
			local body = tvb(at, tag - at)
			local item = tree:add(f.body, body)
			detail = bodies[kind] and bodies[kind](item, body, pinfo) or detail
		end
		tree:add(f.tag, tvb(tag, TAG))
	end
	return string.format("%s %s > %s%s", kinds[kind] or "kind-" .. kind, ids[hop + 1], ids[hop + 2] or "all", detail and ": " .. detail or "")
end

function earshot.dissector(tvb, pinfo, root)
	local tree = root:add(earshot, tvb())
	local summary, fault = dissect(tvb, pinfo, tree)
	if fault then tree:add_proto_expert_info(malformed, "Malformed frame: " .. fault) end
	pinfo.cols.protocol, pinfo.cols.info = "Earshot", summary or fault
	return tvb:len()
end

DissectorTable.get("udp.port"):add(PORT, earshot)
