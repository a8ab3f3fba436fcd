package bench

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

const maxReportSize = 16 * mib

// A Report is the outcome of a benchmark.
type Report struct {
	Version  string `json:"version"`
	Machine  string `json:"machine"`
	Topology string `json:"topology"`
	Routers  int    `json:"routers"`
	Seed     uint64 `json:"seed"`
	Radio
	Results []Result `json:"results"`
}

// A Result is that of one workload on one system.
type Result struct {
	Workload string `json:"workload"`
	System
	Radio
	StorageEvery int `json:"storage_every"`
	// Fingerprint stands for the links, the radio, the seed, the files and the requests.
	Fingerprint string    `json:"fingerprint"`
	Started     time.Time `json:"started"`
	// Reused marks a result that was taken from an earlier report.
	Reused        bool          `json:"reused"`
	TCP           string        `json:"tcp_congestion_control"`
	Squid         string        `json:"squid_version,omitempty"`
	SquidSettings SquidSettings `json:"squid_settings,omitzero"`

	// With an Error, the figures mean nothing.
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	Downloads     int     `json:"downloads"`
	Airtime       float64 `json:"airtime_seconds"`
	MeanDownload  float64 `json:"mean_download_seconds"`
	P95Download   float64 `json:"p95_download_seconds"`
	MeanFirstByte float64 `json:"mean_first_byte_seconds"`
	Uplink        int64   `json:"uplink_bytes"`
	// Memory is the peak of anonymous memory, on the router that took most.
	Memory int64 `json:"peak_memory_bytes"`
	// The air shares are the part of the time for which a router transmitted.
	MeanAirShare float64 `json:"mean_air_share"`
	MaxAirShare  float64 `json:"max_air_share"`

	// Duration ends with the last download. Files went on moving for Tail more.
	Duration float64 `json:"duration_seconds"`
	Tail     float64 `json:"tail_seconds"`
	// Lag is the radio's, and Busy the share of the machine's processors in use.
	Lag  float64 `json:"lag_seconds"`
	Busy float64 `json:"cpu_busy_share"`
	// A transmission carries one or more Frames, or those of them that were lost.
	Frames        int64 `json:"frames"`
	Transmissions int64 `json:"transmissions"`
	// Dropped counts frames that found a radio's queue full.
	Dropped int64 `json:"dropped_frames"`

	// Beside is what a person did meanwhile, and Own how that went.
	Beside string     `json:"beside,omitempty"`
	Own    OwnTraffic `json:"own_traffic,omitzero"`

	Checks []Check          `json:"checks,omitempty"`
	Kinds  map[string]Share `json:"kinds,omitempty"`
	// Counters says how much each number in the status grew, over all daemons.
	Counters map[string]float64 `json:"counters,omitempty"`
}

// WriteJSON writes what ReadReport reads.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// ReadReport reads the JSON of an earlier benchmark.
func ReadReport(path string) (*Report, error) {
	text, err := textfile.Read(path, maxReportSize)
	if err != nil {
		return nil, err
	}
	r := new(Report)
	if err := json.Unmarshal(text, r); err != nil {
		return nil, fmt.Errorf("%s is no benchmark's JSON: %w", path, err)
	}
	if len(r.Results) == 0 {
		return nil, fmt.Errorf("%s has no results", path)
	}
	// Reports that name no radio are from when there was only one.
	r.Standard = cmp.Or(r.Standard, radio.G)
	for i := range r.Results {
		r.Results[i].Standard = cmp.Or(r.Results[i].Standard, radio.G)
	}
	return r, nil
}
