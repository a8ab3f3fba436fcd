package topology

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
)

// document is the union of the three formats, which differ only in details.
type document struct {
	Metric string `json:"metric"` // NetJSON.
	Nodes  []struct {
		ID     id    `json:"id"`
		NodeID id    `json:"node_id"`   // Meshviewer.
		Online *bool `json:"is_online"` // Meshviewer.
	} `json:"nodes"`
	Links []fileLink `json:"links"`
}

type fileLink struct {
	Source   id       `json:"source"`
	Target   id       `json:"target"`
	Type     string   `json:"type"`
	Cost     *float64 `json:"cost"` // NetJSON.
	SourceTQ *float64 `json:"source_tq"`
	TargetTQ *float64 `json:"target_tq"`
}

// decode returns the largest island of radio links in a JSON map.
func decode(text []byte) (*Topology, error) {
	var doc document
	if err := json.Unmarshal(text, &doc); err != nil {
		return nil, explain(text, err)
	}
	if len(doc.Links) == 0 {
		return nil, errors.New(`no "links": want a NetJSON NetworkGraph, a meshviewer.json or a meshnet-lab file`)
	}

	online := make(map[id]bool)
	for i, n := range doc.Nodes {
		if n.NodeID != "" {
			n.ID = n.NodeID
		}
		if n.ID == "" {
			return nil, fmt.Errorf(`node %d has no "id" or "node_id"`, i+1)
		}
		online[n.ID] = n.Online == nil || *n.Online
	}

	var links []namedLink
	for i, l := range doc.Links {
		if l.Source == "" || l.Target == "" {
			return nil, fmt.Errorf(`link %d lacks a "source" or a "target"`, i+1)
		}
		for _, end := range []id{l.Source, l.Target} {
			// Meshnet-lab may leave its nodes unlisted.
			if _, listed := online[end]; !listed {
				online[end] = true
			}
		}
		if !l.radio() || l.Source == l.Target || !online[l.Source] || !online[l.Target] {
			continue
		}
		ab, ba, err := l.delivery(doc.Metric)
		if err != nil {
			return nil, fmt.Errorf("link %d, from %q to %q: %w", i+1, l.Source, l.Target, err)
		}
		if ab > 0 && ba > 0 {
			links = append(links, namedLink{l.Source, l.Target, ab, ba})
		}
	}
	if len(links) == 0 {
		return nil, errors.New(`no working radio links: only those of type "wifi", or of no type, count`)
	}

	t, err := largestIsland(links)
	if err != nil {
		return nil, err
	}
	t.omitted = len(online) - t.Len()
	return t, nil
}

func (l fileLink) radio() bool {
	kind := strings.ToLower(strings.TrimSpace(l.Type))
	return kind == "" || kind == "wifi" || kind == "wireless"
}

func (l fileLink) delivery(metric string) (ab, ba float64, err error) {
	ab, ba = DefaultDelivery, DefaultDelivery
	if l.Cost != nil && strings.HasPrefix(strings.ToLower(strings.TrimSpace(metric)), "etx") {
		if *l.Cost < 1 {
			return 0, 0, fmt.Errorf("an ETX cost is at least 1, not %v", *l.Cost)
		}
		// ETX is 1/(ab·ba), and does not say which way is worse.
		ab = 1 / math.Sqrt(*l.Cost)
		ba = ab
	}
	if l.SourceTQ != nil {
		ab = *l.SourceTQ
	}
	if l.TargetTQ != nil {
		ba = *l.TargetTQ
	}
	if !probability(ab) || !probability(ba) {
		return 0, 0, fmt.Errorf("link quality is from 0 to 1, not %v and %v", ab, ba)
	}
	return ab, ba, nil
}

// explain puts a JSON error in terms of the file rather than of Go's types.
func explain(text []byte, err error) error {
	line := func(offset int64) int { return 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n")) }
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: not valid JSON: %w", line(e.Offset), err)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if e.Field == "" {
			return fmt.Errorf(`want a JSON object with "links", not a JSON %s`, e.Value)
		}
		return fmt.Errorf("line %d: %q cannot be a JSON %s", line(e.Offset), e.Field, e.Value)
	}
	return err
}
