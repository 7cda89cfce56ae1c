package main

import (
	"context"
	"runtime/pprof"
	"slices"
	"time"
)

// tailRuns is the most pairs that are run for a percentile.
const tailRuns = 3

// result is a measured row.
type result struct {
	row         row
	peer        side // the fastest
	plain       comparison
	work, timed comparison // only for a contended row, and not with -quick
}

func (r result) met() bool { return r.plain.ratio() >= r.row.target }

// comparison holds samples in pairs: ours[i] ran next to peer[i].
type comparison struct{ ours, peer []sample }

// ratios returns the peer's time over ours for each pair, least first.
func (c comparison) ratios() []float64 {
	ratios := make([]float64, len(c.ours))
	for i := range ratios {
		ratios[i] = c.peer[i].ns / c.ours[i].ns
	}
	slices.Sort(ratios)
	return ratios
}

func (c comparison) ratio() float64 { return median(c.ratios()) }

func (r row) measure(o options) (result, error) {
	res := result{row: r}
	samples, err := r.interleave(o, plain, r.peers)
	if err != nil {
		return res, err
	}
	for i, peer := range r.peers {
		if c := (comparison{samples[0], samples[1+i]}); i == 0 || c.ratio() < res.plain.ratio() {
			res.peer, res.plain = peer, c
		}
	}
	if o.quick || !r.shape.contended {
		return res, nil
	}

	o.sampleTime /= 2
	if samples, err = r.interleave(o, withWork, []side{res.peer}); err != nil {
		return res, err
	}
	res.work = comparison{samples[0], samples[1]}

	o.pairs = min(o.pairs, tailRuns)
	if samples, err = r.interleave(o, timed, []side{res.peer}); err != nil {
		return res, err
	}
	res.timed = comparison{samples[0], samples[1]}
	return res, nil
}

// interleave returns the samples of our side, then those of each peer. Who goes
// first alternates, so that a drift in the machine's speed favours nobody.
func (r row) interleave(o options, m mode, peers []side) ([][]sample, error) {
	samplers := []*sampler{{options: o, row: r, mode: m, side: r.ours, label: "ours"}}
	for _, peer := range peers {
		samplers = append(samplers, &sampler{options: o, row: r, mode: m, side: peer, label: "peer"})
	}
	for _, s := range samplers {
		if err := s.calibrate(); err != nil {
			return nil, err
		}
	}
	samples := make([][]sample, len(samplers))
	for pair := range o.pairs {
		for turn := range samplers {
			i := (pair + turn) % len(samplers)
			s, err := undisturbed(samplers[i].next)
			if err != nil {
				return nil, err
			}
			samples[i] = append(samples[i], s)
		}
	}
	return samples, nil
}

// sampler takes samples of one side, sized so that each lasts about sampleTime.
type sampler struct {
	options
	row   row
	mode  mode
	side  side
	label string // in a profile
	ops   int    // of the next sample
}

// calibrate takes growing samples, which also warm the side up.
func (s *sampler) calibrate() error {
	s.ops = min(1024, s.maxOps)
	for {
		ops := s.ops
		got, err := s.next()
		if err != nil || s.ops <= ops || s.fixed() || got.elapsed >= s.sampleTime/4 {
			return err
		}
	}
}

func (s *sampler) fixed() bool { return s.mode == plain && s.row.shape.fixedOps > 0 }

// next takes a sample, and sizes the one after it: under contention the speed
// of a short sample says little about that of a long one.
func (s *sampler) next() (got sample, err error) {
	if s.fixed() {
		s.ops = min(s.row.shape.fixedOps, s.maxOps)
	}
	pprof.Do(context.Background(), pprof.Labels("row", s.row.name, "side", s.label), func(context.Context) {
		got, err = s.row.shape.take(s.side, s.mode, s.ops)
	})
	s.ops = resized(s.ops, got.elapsed, s.sampleTime, s.maxOps)
	return got, err
}

// resized returns the number of operations that should last for want.
func resized(ops int, took, want time.Duration, limit int) int {
	const maxGrowth = 4
	factor := min(float64(want)/float64(took), maxGrowth)
	return int(max(1, min(float64(ops)*factor, float64(limit))))
}
