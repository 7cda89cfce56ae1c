package catch_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/catch"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func panics() { panic("boom") }

// run calls catch.Run on a new goroutine. It returns what each call of done was given.
func run(fn func()) (crashes []*catch.Crash, returned bool) {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		catch.Run(fn, func(crash *catch.Crash) { crashes = append(crashes, crash) })
		returned = true
	}()
	<-ended
	return crashes, returned
}

func TestReturnIsNoCrash(t *testing.T) {
	crashes, returned := run(func() {})
	assert.Equal(t, []*catch.Crash{nil}, crashes)
	assert.True(t, returned)
}

func TestPanicIsRecoveredWithItsStack(t *testing.T) {
	crashes, returned := run(panics)
	require.Len(t, crashes, 1)
	assert.Equal(t, "boom", crashes[0].Value)
	assert.Contains(t, string(crashes[0].Stack), "catch_test.panics")
	assert.True(t, returned)
}

func TestGoexitIsReportedAndGoesOn(t *testing.T) {
	crashes, returned := run(runtime.Goexit)
	require.Len(t, crashes, 1)
	assert.Nil(t, crashes[0].Value)
	assert.False(t, returned)
}

func TestPanicInDoneIsNotCaught(t *testing.T) {
	calls := 0
	assert.PanicsWithValue(t, "boom", func() { catch.Run(func() {}, func(*catch.Crash) { calls++; panics() }) })
	assert.Equal(t, 1, calls)
}
