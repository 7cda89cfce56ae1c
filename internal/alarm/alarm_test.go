package alarm_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestAnAlarmRingsOnceAtTheEarliestTimeUnlessStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, rang := seam.Clock(), make(chan time.Duration, 3)
		a := alarm.Alarm{Ring: func() { rang <- seam.Clock() - start }}
		for _, d := range []time.Duration{3 * time.Second, time.Second, 2 * time.Second} {
			a.Set(start + d)
		}
		assert.Equal(t, time.Second, <-rang)

		a.Stop()
		a.Set(start + time.Minute)
		a.Stop()
		a.Set(alarm.Never - 1) // further off than a Duration can say, since this clock is negative
		time.Sleep(time.Hour)
		assert.Empty(t, rang)
	})
}

func TestAddStopsAtNever(t *testing.T) {
	assert.Equal(t, time.Duration(1), alarm.Add(-1, 2))
	assert.Equal(t, time.Duration(-1), alarm.Add(-1, 0))
	assert.Equal(t, alarm.Never, alarm.Add(2, alarm.Never-1))
}

func TestATimeThatIsNoEarlierStartsNoTimer(t *testing.T) {
	a := alarm.Alarm{Ring: func() {}}
	defer a.Stop()
	assert.Zero(t, testing.AllocsPerRun(10, func() { a.Stop(); a.Set(alarm.Never) }))
	a.Set(alarm.Never - 2)
	assert.Zero(t, testing.AllocsPerRun(10, func() { a.Set(alarm.Never - 2); a.Set(alarm.Never - 1) }))
}

func TestAnAlarmRingsAtOnceForThePastAndCanBeSetAgainAfterStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, rang := seam.Clock(), make(chan time.Duration, 1)
		a := alarm.Alarm{Ring: func() { rang <- seam.Clock() - start }}
		for _, d := range []time.Duration{-time.Hour, 0, 1, time.Hour} {
			a.Set(start + d)
			assert.Equal(t, max(d, 0), <-rang)
			a.Stop()
		}
	})
}
