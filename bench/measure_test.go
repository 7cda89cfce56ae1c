package main

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMedian(t *testing.T) {
	values := []float64{9, 1, 4}
	assert.Equal(t, 4.0, median(values))
	assert.Equal(t, []float64{9, 1, 4}, values)
	assert.Equal(t, 3.0, median([]float64{9, 1, 4, 2}))
	assert.Equal(t, 7.0, median([]float64{7}))
}

func TestPerMilleTakesTheNearestRankOfAllLists(t *testing.T) {
	var lists [2][]time.Duration
	for wait := time.Duration(2000); wait > 0; wait-- {
		lists[wait%2] = append(lists[wait%2], wait)
	}
	assert.EqualValues(t, 1998, perMille(999, lists[:]...))
	assert.EqualValues(t, 1000, perMille(500, lists[:]...))
	assert.EqualValues(t, 5, perMille(999, []time.Duration{5, 1}))
}

func TestTheRatioIsTheMedianOfPairsNotOfSides(t *testing.T) {
	c := comparison{ours: []sample{{ns: 1}, {ns: 2}, {ns: 10}}, peer: []sample{{ns: 3}, {ns: 20}, {ns: 20}}}
	assert.Equal(t, 3.0, c.ratio())
}

func TestSamplesAreResizedWithinBounds(t *testing.T) {
	assert.Equal(t, 200, resized(100, time.Second, 2*time.Second, 1000))
	assert.Equal(t, 50, resized(100, 2*time.Second, time.Second, 1000))
	assert.Equal(t, 400, resized(100, 1, time.Second, 1000))
	assert.Equal(t, 150, resized(100, 1, time.Second, 150))
	assert.Equal(t, 1, resized(100, time.Hour, 1, 1000))
}

// sleeper takes a known time for each operation, on a synctest clock.
func sleeper(name string, each time.Duration, log *[]string) side {
	return side{name, func(setting) rig {
		*log = append(*log, name)
		return rig{call: func(from, to int) { time.Sleep(time.Duration(to-from) * each) }}
	}}
}

func TestARowComparesWithItsFastestPeerInTurns(t *testing.T) {
	microsecond() // calibrated on the real clock
	synctest.Test(t, func(t *testing.T) {
		var log []string
		o := tiny(t, "-pairs", "3", "-time", "100us")
		o.maxOps = 1 << 20
		res, err := versus("row", pipeline(1), 3, sleeper("ours", 100, &log),
			sleeper("slow", 900, &log), sleeper("fast", 200, &log)).measure(o)
		require.NoError(t, err)

		assert.Equal(t, "fast", res.peer.name)
		assert.Equal(t, []float64{2, 2, 2}, res.plain.ratios())
		assert.False(t, res.met())
		assert.Equal(t, o.sampleTime, res.plain.ours[0].elapsed)
		assert.Equal(t, o.sampleTime, res.plain.peer[0].elapsed)
		assert.Equal(t, 100.0, res.timed.ours[0].tail)
		assert.Equal(t, []string{"ours", "fast", "fast", "ours", "ours", "fast"}, log[len(log)-6:])
	})
}

func TestEveryModePerformsEachOperationOnce(t *testing.T) {
	for _, m := range []mode{plain, withWork, timed} {
		var counts [24]atomic.Int32
		counting := side{"counting", func(setting) rig {
			return rig{call: func(from, to int) {
				for i := from; i < to; i++ {
					counts[i].Add(1)
				}
			}}
		}}
		_, err := shape{goroutines: 3, stride: 4}.take(counting, m, len(counts)+5)
		require.NoError(t, err)
		for i := range counts {
			assert.EqualValues(t, 1, counts[i].Load(), "mode %d, operation %d", m, i)
		}
	}
}

func TestAQueueThatChangesElementsFailsItsSample(t *testing.T) {
	faulty := side{"faulty", func(setting) rig {
		ch := make(chan int, 4)
		r := channelEnds(ch, ch)
		r.call = func(int, int) {
			for _, v := range []int{0, 2, 2, 2} { // the sum of 0, 1, 2 and 3
				ch <- v
			}
		}
		return r
	}}
	_, err := pipeline(1).take(faulty, plain, 4)
	assert.ErrorContains(t, err, "faulty: the checksum")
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
