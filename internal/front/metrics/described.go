package metrics

import "reflect"

// A metric says how one field of the status is shown.
type metric struct {
	kind, help string
	name       string  // if the field's own lacks a unit, or has another than Prometheus's
	scale      float64 // to that unit
}

func gauge(help string) metric   { return metric{kind: "gauge", help: help} }
func counter(help string) metric { return metric{kind: "counter", help: help} }

func (m metric) as(name string, scale float64) metric { m.name, m.scale = name, scale; return m }

// describe takes a field that is not described for a counter if it is a uint64.
func describe(path string, v reflect.Value) metric {
	if m, ok := described[path]; ok {
		return m
	}
	help := "The status's " + path + "."
	if v.Kind() == reflect.Uint64 {
		return counter(help)
	}
	return gauge(help)
}

// labelled has the lists whose items are told apart. Of any other, the length is shown.
var labelled = map[string][]struct{ name, field string }{
	"interfaces":            {{"interface", "Name"}, {"role", "Role"}},
	"board.radios":          {{"interface", "Interface"}},
	"board.radios.stations": {{"station", "MAC"}},
}

const mega, megabit = 1e6, 1e6 / 8

var described = map[string]metric{
	"router.uptime_seconds": gauge("Time since the daemon started or reloaded."),
	"setup.has_key":         gauge("1 if the router has a mesh key."),
	"setup.mesh_interfaces": gauge("Mesh interfaces in the settings."),
	"setup.no_cache":        gauge("1 if the data folder is not in use."),
	"setup.stale":           gauge("1 if the latest reload failed, so that older settings are in force."),

	"mesh.routers":       gauge("Routers on the map, this one included."),
	"mesh.links":         gauge("Links on the map."),
	"mesh.neighbours":    gauge("Routers with a link to this one."),
	"overlay.cluster":    gauge("Routers in this one's cluster."),
	"overlay.heads":      gauge("Cluster heads on the ring."),
	"overlay.distrusted": gauge("Routers that this one routes around."),

	"cache.size":           gauge("The budget for cached copies.").as("cache_size_bytes", 1),
	"cache.pin_quota":      gauge("The budget for pinned copies.").as("cache_pin_quota_bytes", 1),
	"cache.files":          gauge("Copies held, whole or partial."),
	"cache.optional_bytes": gauge("Held as optional copies."),
	"cache.demand_bytes":   gauge("Held as network-demand copies."),
	"cache.original_bytes": gauge("Held as originals that are not pinned."),
	"cache.pinned_bytes":   gauge("Held as pinned copies."),
	"cache.evicted":        counter("Copies evicted."),
	"cache.damaged_chunks": counter("Chunks found damaged on disk."),

	"keeper.files":          gauge("Files that this router keeps track of for the mesh."),
	"keeper.records":        gauge("Names and URLs that it keeps for the mesh."),
	"keeper.cached_answers": counter("Look-ups that it answered in a keeper's stead."),

	"transfers.local_hits":         counter("Requests served from this router's own copy."),
	"transfers.downloads":          counter("Requests that started a download from the mesh."),
	"transfers.shared_downloads":   counter("Requests that joined a download under way."),
	"transfers.failed_downloads":   counter("Downloads that failed."),
	"transfers.chunks_fetched":     counter("Chunks fetched from other routers."),
	"transfers.chunk_hops":         counter("Hops that those chunks travelled."),
	"transfers.chunks_corrupt":     counter("Chunks that did not match their proofs."),
	"transfers.provider_switches":  counter("Providers given up in mid-file."),
	"transfers.chunks_served":      counter("Chunks sent to other routers."),
	"transfers.segments_relayed":   counter("Segments passed along a route."),
	"transfers.segments_overheard": counter("Segments heard beside a route."),
	"transfers.segments_mended":    counter("Segments sent to fill the gaps in what a neighbour overheard."),
	"transfers.segments_mixed":     counter("Segments that each repaired several gaps."),
	"transfers.chunks_merged":      counter("Chunks wanted by a neighbour that then only had to listen."),
	"transfers.hand_offs":          counter("Last copies handed to a neighbour before eviction."),
	"transfers.promotions":         counter("Optional copies made network-demand."),
	"transfers.evictions_approved": counter("Evictions to which a keeper agreed."),
	"transfers.evictions_refused":  counter("Evictions that a keeper refused."),
	"transfers.dropped_messages":   counter("Messages that were malformed, or came too fast."),

	"frames.sent":                   counter("Frames sent."),
	"frames.sent_bytes":             counter("Bytes of the frames sent."),
	"frames.sent_group":             counter("Segments sent to all neighbours at once."),
	"frames.resent":                 counter("Frames sent again after a loss."),
	"frames.received":               counter("Frames received."),
	"frames.forwarded":              counter("Frames passed along a route."),
	"frames.overheard":              counter("Frames heard that were for another router."),
	"frames.yielded":                counter("Times that segments were slowed for people's own traffic."),
	"frames.dropped_malformed":      counter("Frames that could not be read."),
	"frames.dropped_other_version":  counter("Frames of another version of the protocol."),
	"frames.dropped_wrong_old_key":  counter("Frames under another mesh key, from before ours was last changed."),
	"frames.dropped_wrong_key":      counter("Frames under another mesh key."),
	"frames.dropped_duplicate":      counter("Frames that had come before."),
	"frames.dropped_stale":          counter("Frames that fit no session."),
	"frames.dropped_no_link":        counter("Frames for which there was no link."),
	"frames.dropped_queue_full":     counter("Frames for which a queue had no room."),
	"frames.dropped_too_many_links": counter("Frames from more neighbours than a router takes."),
	"frames.dropped_unsendable":     counter("Frames that the socket refused."),

	"web.gateway":         gauge("1 if this router fetches from the web for the others."),
	"web.gateways":        gauge("Gateways on the map."),
	"web.local_hits":      counter("Web answers from this router's own copy."),
	"web.mesh_hits":       counter("Web answers from a copy in the mesh."),
	"web.gateway_hits":    counter("Web answers that the gateway already had."),
	"web.validated":       counter("Web answers that the origin confirmed."),
	"web.stale_hits":      counter("Web answers that were stale."),
	"web.misses":          counter("Web answers fetched from the origin."),
	"web.passes":          counter("Web answers that may not be shared."),
	"web.tunnels":         counter("CONNECT tunnels."),
	"web.refused":         counter("Web requests that were forbidden."),
	"web.failed":          counter("Web requests that failed."),
	"web.origin_requests": counter("Requests to origins for the cache."),
	"web.fetched_bytes":   counter("Bodies brought in from origins for the cache."),
	"web.saved_bytes":     counter("Sent to clients with no fetch of their own."),
	"web.passed_bytes":    counter("Sent to clients uncached, or through tunnels."),

	"vault.quota":          gauge("The budget for shares.").as("vault_quota_bytes", 1),
	"vault.used":           gauge("Held as shares.").as("vault_used_bytes", 1),
	"vault.shares":         gauge("Shares held."),
	"vault.stewarded":      gauge("Private files that this router keeps track of."),
	"vault.blocks_read":    counter("Blocks of shares read for this router's clients."),
	"vault.block_hops":     counter("Hops that those blocks travelled."),
	"vault.shares_copied":  counter("Shares copied from another holder."),
	"vault.shares_rebuilt": counter("Shares rebuilt from the others."),

	"board.memory.total_bytes":            gauge("The router's RAM."),
	"board.memory.available_bytes":        gauge("RAM that programs could take without swapping."),
	"board.storage.total_bytes":           gauge("The size of the data folder's file system."),
	"board.storage.free_bytes":            gauge("Room left on it."),
	"board.storage.read_only":             gauge("1 if it is read-only."),
	"board.storage.removable":             gauge("1 if it may come and go."),
	"board.radios.phy":                    gauge("The number of the radio's hardware."),
	"board.radios.frequency_mhz":          gauge("The radio's frequency.").as("board_radios_frequency_hertz", mega),
	"board.radios.mesh_fwding":            gauge("1 if 802.11s repeats every group frame."),
	"board.radios.multicast_mbps":         gauge("The rate of group frames, or 0 if unknown.").as("board_radios_multicast_bytes_per_second", megabit),
	"board.radios.stations.signal_dbm":    gauge("The station's signal."),
	"board.radios.stations.transmit_mbps": gauge("The latest rate to the station.").as("board_radios_stations_transmit_bytes_per_second", megabit),
	"board.radios.stations.receive_mbps":  gauge("The latest rate from the station.").as("board_radios_stations_receive_bytes_per_second", megabit),

	"interfaces.in_use":                    gauge("1 if the interface is in use."),
	"interfaces.flooded":                   gauge("1 if it repeats group frames, so that data is never broadcast."),
	"interfaces.multicast_mbps":            gauge("The rate that group frames are taken to have.").as("interfaces_multicast_bytes_per_second", megabit),
	"interfaces.capture.frames":            counter("Frames captured."),
	"interfaces.capture.datagrams":         counter("Datagrams between other routers that were overheard."),
	"interfaces.capture.dropped_malformed": counter("Captured frames that were damaged."),
	"interfaces.capture.dropped_overrun":   counter("Frames that the kernel dropped before capture."),
}
