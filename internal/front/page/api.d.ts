// The JSON that the page reads. Package api has the same in Go, with comments.

interface Visit { router: string; routers: number; operator: boolean; guest_quota: number; guest_free: number; guest_folder: string }
interface MeshFile { name: string; id: string; size: number; version: number; publisher: string; too_few_copies?: { held: number; wanted: number } }
interface Folder { name: string; files: number; size: number }
interface Listing { folders: Folder[]; files: MeshFile[]; total: number; library: Folder; complete: boolean; cause?: string; stale: boolean }
interface Nearness { id: string; state: "here" | "mesh" | "partial" | "away" | "unknown"; hops?: number; router?: string }
interface PageLink { url: string; any_router: boolean; qr: string[] }

interface Activity { here: number; mesh: number; internet: number; uplink_saved_bytes: number; airtime_saved_microseconds: number }
interface ActivityHistory { step_seconds: number; steps: Activity[] }

interface Copy { id: string; size: number; bytes: number; complete: boolean; class: string; via: string; pinned: boolean }
interface Holding extends Copy { name?: string; own: boolean; web: boolean; url?: string }
interface Holdings { holdings: Holding[]; total: number }
interface Usage { size: number; pin_quota: number; optional_bytes: number; demand_bytes: number; original_bytes: number; pinned_bytes: number }

interface Holder { id: string; name: string; hops: number; complete: boolean }
interface Placement { keeper: string; popularity: number; target: number; copies: number; deficit: number; holders: Holder[] }

interface GraphNode { id: string; label: string; properties: { cluster: string; manager: boolean; gateway: boolean; hops: number; cache_size: number } }
interface GraphLink { source: string; target: string; cost: number; properties: { delivery: number; routed: boolean } }
interface Graph { router_id: string; nodes: GraphNode[]; links: GraphLink[] }
