package main

import (
	"context"
	"runtime/pprof"
	"slices"
	"time"
)

// A comparison is the outcome of one row in one setting.
type comparison struct {
	// Ratio is our rate over the peer's.
	Ratio float64 `json:"ratio"`
	// Spread is the share by which the faster of two samples of the peer beat the slower.
	Spread float64 `json:"spread"`
	// Near and Far are the ratios of the idle rounds at each distance, or zero if there was none.
	Near float64 `json:"near,omitempty"`
	Far  float64 `json:"far,omitempty"`
	Ours sample  `json:"ours"`
	Peer sample  `json:"peer"`
}

// A round holds three samples that were taken one after another.
type round struct {
	ours, peer, again sample
	distance          distance
}

func (r round) ratio() float64 { return 2 / (r.ours.Ns/r.peer.Ns + r.ours.Ns/r.again.Ns) }

// measure takes the rounds of a row in one setting. The first turn rotates, so
// that a drift in the machine's speed favours nobody.
func (r row) measure(s setting, count int, length time.Duration) (comparison, error) {
	if r.uneven && s != idle {
		length *= unevenFactor
	}
	rounds := make([]round, count)
	for i := range rounds {
		turns := []struct {
			label string
			side  side
			into  *sample
		}{{"ours", r.ours, &rounds[i].ours}, {"peer", r.peer, &rounds[i].peer}, {"peer", r.peer, &rounds[i].again}}
		if s == idle {
			rounds[i].distance = measureDistance()
		}
		for j := range turns {
			turn := turns[(i+j)%len(turns)]
			var err error
			labels := pprof.Labels("row", r.name, "setting", string(s), "side", turn.label)
			pprof.Do(context.Background(), labels, func(context.Context) {
				*turn.into, err = undisturbed(func() (sample, error) { return r.sample(turn.side, s, length) })
			})
			if err != nil {
				return comparison{}, err
			}
			if s == idle {
				rounds[i].distance = rounds[i].distance.and(measureDistance())
			}
		}
	}
	return compare(rounds), nil
}

// compare takes each ratio within its round, and then the median of the rounds.
func compare(rounds []round) comparison {
	var ours, peer []sample
	for _, r := range rounds {
		ours, peer = append(ours, r.ours), append(peer, r.peer, r.again)
	}
	return comparison{
		Ratio:  medianOf(rounds, round.ratio),
		Near:   ratioAt(near, rounds),
		Far:    ratioAt(far, rounds),
		Spread: medianOf(rounds, func(r round) float64 { return max(r.peer.Ns/r.again.Ns, r.again.Ns/r.peer.Ns) - 1 }),
		Ours:   medianSample(ours),
		Peer:   medianSample(peer),
	}
}

// ratioAt returns the median ratio of the rounds at a distance, or zero if there is none.
func ratioAt(d distance, rounds []round) float64 {
	rounds = slices.DeleteFunc(slices.Clone(rounds), func(r round) bool { return r.distance != d })
	if len(rounds) == 0 {
		return 0
	}
	return medianOf(rounds, round.ratio)
}

func medianSample(samples []sample) sample {
	return sample{
		Ns:     medianOf(samples, func(s sample) float64 { return s.Ns }),
		Allocs: medianOf(samples, func(s sample) float64 { return s.Allocs }),
		P99:    medianOf(samples, func(s sample) float64 { return s.P99 }),
		Load:   medianOf(samples, func(s sample) float64 { return s.Load }),
	}
}
