package main

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// sleeper takes a known time for each operation, on a synctest clock.
func sleeper(name string, each time.Duration, log *[]string) side {
	return side{name, func(e *env) rig {
		*log = append(*log, name)
		return rig{call: func() (n int) {
			for ; e.running(); n++ {
				time.Sleep(each)
			}
			return n
		}}
	}}
}

func TestTheFirstTurnRotatesAndASlowSideStopsOnTime(t *testing.T) {
	roundsPerNanosecond() // The calibration needs the real clock.
	synctest.Test(t, func(t *testing.T) {
		var log []string
		r := row{ours: sleeper("ours", 30*time.Millisecond, &log), peer: sleeper("peer", 3*time.Millisecond, &log)}
		c, err := r.measure(idle, 3, 100*time.Millisecond)
		require.NoError(t, err)
		assert.InDelta(t, 0.1, c.Ratio, 1e-9)
		assert.Zero(t, c.Spread)

		// A disturbed host makes a sample repeat, and then the order says nothing.
		if len(log) == 9 {
			assert.Equal(t, []string{"ours", "peer", "peer", "peer", "peer", "ours", "peer", "ours", "peer"}, log)
		}

		began := time.Now()
		_, err = r.sample(r.ours, idle, 100*time.Millisecond)
		require.NoError(t, err)
		assert.Equal(t, 120*time.Millisecond, time.Since(began))
	})
}

func TestRatioAndSpreadAreMediansOfRounds(t *testing.T) {
	of := func(ours, peer, again float64) round {
		return round{ours: sample{Ns: ours}, peer: sample{Ns: peer}, again: sample{Ns: again}}
	}
	c := compare([]round{of(1, 6, 3), of(10, 10, 12), of(2, 20, 20)})
	assert.InDelta(t, 4, c.Ratio, 1e-9)
	assert.InDelta(t, 0.2, c.Spread, 1e-9)
	assert.Equal(t, 2.0, c.Ours.Ns)
	assert.Equal(t, 11.0, c.Peer.Ns)
}

func TestVerdicts(t *testing.T) {
	strict := row{target: target{1, 0.8}, floor: true, tailLimit: 3}
	for _, c := range []struct {
		row                 row
		setting             setting
		ratio, spread, tail float64
		want                string
	}{
		{strict, idle, 1, 0, 1, "met"},
		{strict, idle, 0.9, 0.1, 1, "MISSED"},
		{strict, idle, 0.9, 0.2, 1, "met in spread"},
		{strict, busy, 0.9, 0, 3, "met"},
		{strict, server, 0.9, 0, 3.1, "TAIL"},
		{strict, idle, 1, 0, 9, "met"},
		{strict, busy, 0.49, 1, 1, "FLOOR"},
		{strict, busy, 0.1, 0, 9, "MISSED FLOOR TAIL"},
		{strict, busy, 0.6, 80, 1, "NOISY"},
		{row{}, busy, 1, 1.1, 1, "NOISY"},
		{row{floor: true}, idle, 0.5, 0, 1, ""},
		{row{}, busy, 0.1, 0, 9, ""},
	} {
		res := result{
			key:        key{Setting: c.setting},
			comparison: comparison{Ratio: c.ratio, Spread: c.spread, Ours: sample{P99: c.tail}, Peer: sample{P99: 1}},
		}
		assert.Equal(t, c.want, c.row.verdict(res), "%+v", c)
	}
}

func TestPercentile(t *testing.T) {
	var h histogram
	assert.Zero(t, h.p99())
	for range 99 {
		h.record(time.Microsecond)
	}
	h.record(time.Second)
	assert.InEpsilon(t, 1e3, h.p99(), 0.05)
	h.record(time.Second)
	assert.InEpsilon(t, 1e9, h.p99(), 0.05)
}

func TestTheLoadDoesNotAllocateAsItRuns(t *testing.T) {
	once := side{"once", func(*env) rig { return rig{call: func() int { return 1 }} }}
	for _, s := range allSettings {
		got, err := row{}.sample(once, s, 100*time.Millisecond)
		require.NoError(t, err)
		// The runtime allocates a little for each goroutine that sleeps for the first time.
		assert.Less(t, got.Allocs, 500.0, s)
	}
}

func TestAQueueThatLosesAnElementFailsItsSample(t *testing.T) {
	putZero := func(e *env, q intQueue) int {
		must(q.Put(e.ctx, 0))
		e.sent.add(checksum(0).with(0))
		return 1
	}
	_, err := row{}.sample(array.side("", putZero, takeEach), idle, time.Millisecond)
	require.NoError(t, err)
	_, err = row{}.sample(array.side("", putZero, func(*env, intQueue) {}), idle, time.Millisecond)
	assert.ErrorContains(t, err, "the checksum")
}

func TestAWaitThatIgnoresItsContextFailsItsScalingRow(t *testing.T) {
	open := func(int) obstacle { return obstacle{func(context.Context) error { return nil }, func() {}} }
	_, err := scalingRow{name: "open", build: open, waiters: 3}.measure()
	assert.EqualError(t, err, "open: 3 waits ended with the wrong result")
}

func TestStolenTimeIsTheEighthCount(t *testing.T) {
	assert.Equal(t, 90*time.Millisecond, parseSteal("cpu  1 2 3 4 5 6 7 9 0 0\ncpu0 1 1 1 1 1 1 1 1 0 0\n"))
	assert.Zero(t, parseSteal(""))
}

func TestNearAndFarRoundsAreReportedApartWhereTheyDiffer(t *testing.T) {
	at := func(d distance, ratio float64) round {
		return round{sample{Ns: 1}, sample{Ns: ratio}, sample{Ns: ratio}, d}
	}
	for want, rounds := range map[string][]round{
		"":                    {at(near.and(far), 2)},
		"far":                 {at(far.and(far), 2), at(unknown, 9)},
		"both":                {at(near, 2), at(far, 2.2)},
		"near 6.00, far 0.50": {at(near, 6), at(far, 0.5), at(near, 6)},
	} {
		assert.Equal(t, want, compare(rounds).distanceText())
	}
	r := row{target: target{idle: 2}, farTarget: 5}
	assert.Equal(t, "MISSED", r.verdict(result{key: key{Setting: idle}, comparison: comparison{Ratio: 6, Far: 4}}))
}
