package main

import (
	"fmt"
	"strings"
)

func (t target) in(s setting) float64 {
	if s == idle {
		return t.idle
	}
	return t.loaded
}

// maxSpread is the most by which the peer may differ from itself in a result that counts.
const maxSpread = 1

// faults lists what a result fails to reach.
func (r row) faults(res result) []string {
	var faults []string
	if res.Ratio*(1+res.Spread) < r.target.in(res.Setting) || res.Far > 0 && res.Far*(1+res.Spread) < r.farTarget {
		faults = append(faults, "MISSED")
	}
	if res.Spread > maxSpread {
		faults = append(faults, "NOISY")
	}
	if r.floor && res.Ratio < floorRatio {
		faults = append(faults, "FLOOR")
	}
	if r.tailLimit > 0 && res.Setting != idle && res.Ours.P99 > r.tailLimit*res.Peer.P99 {
		faults = append(faults, "TAIL")
	}
	return faults
}

// verdict returns a result's faults, or else how it met its target, if it has one.
func (r row) verdict(res result) string {
	switch faults, target := r.faults(res), r.target.in(res.Setting); {
	case len(faults) > 0:
		return strings.Join(faults, " ")
	case target == 0:
		return ""
	case res.Ratio < target || res.Far > 0 && res.Far < r.farTarget:
		return "met in spread"
	default:
		return "met"
	}
}

// A summary counts results and names those that have faults.
type summary struct {
	count   int
	flagged []string
}

func (s *summary) add(r row, res result) {
	s.count++
	if len(r.faults(res)) > 0 {
		s.flagged = append(s.flagged, fmt.Sprintf("- `%s`, %s, at %s: %s\n", r.name, res.Setting, ratioText(res.Ratio), r.verdict(res)))
	}
}

func (s *summary) String() string {
	return fmt.Sprintf("Flagged results: %d of %d.\n\n%s", len(s.flagged), s.count, strings.Join(s.flagged, ""))
}
