package inspect_test

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/watch"
)

// holdFor keeps first for d, while others wait for it.
func holdFor(s *stage, first hold, d time.Duration, others func()) {
	require.NoError(s, first.take(context.Background()))
	others()
	time.Sleep(d)
	first.give()
}

// charged returns the delay that the profile has under the functions whose names match.
func charged(function string) (delay time.Duration) {
	for _, sample := range watch.Profile() {
		frames, user := sample.Stack.Frames()
		if regexp.MustCompile(function).MatchString(frames[user].Function) {
			delay += sample.Delay
		}
	}
	return delay
}

func TestSleepIsChargedToTheStackThatReleased(t *testing.T) {
	for kind, newLock := range lockKinds {
		onStage(t, func(s *stage) {
			first, second := newLock(s, kind)
			holder, actors := charged("holdFor"), charged("actor")
			var a, b *actor
			holdFor(s, first, time.Second, func() {
				quitter := s.actor(second)
				time.Sleep(time.Minute)
				quitter.stop()
				time.Sleep(time.Hour) // nobody waits
				a, b = s.actor(second), s.actor(second)
			})
			time.Sleep(3 * time.Second)
			a.stop()
			time.Sleep(time.Hour)
			b.stop()
			assert.Equal(s, 62*time.Second, charged("holdFor")-holder, kind)
			assert.Equal(s, 3*time.Second, charged("actor")-actors, kind)
		})
	}
}

func TestEachReaderIsChargedForTheTimeSinceTheOneBeforeIt(t *testing.T) {
	for _, kind := range []string{"ReadWriteLock read", "RWMutex read"} {
		onStage(t, func(s *stage) {
			read, write := lockKinds[kind](s, kind)
			holder, actors := charged("holdFor"), charged("actor")
			early := s.actor(read)
			holdFor(s, read, time.Minute, func() {
				s.actor(write)
				time.Sleep(time.Second)
				early.stop()
			})
			assert.Equal(s, time.Second, charged("actor")-actors, kind)
			assert.Equal(s, time.Minute, charged("holdFor")-holder, kind)
		})
	}
}

func TestAWaitOnAConditionIsChargedOnlyFromItsSignalOn(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		l, before := s.lock("l"), charged("holdFor")
		ready := l.NewCondition()
		s.actor(locking(l), hold{ready.Wait, func() {}})
		time.Sleep(time.Hour)
		holdFor(s, locking(l), time.Minute, ready.Signal)
		assert.Equal(s, time.Minute, charged("holdFor")-before)
	})
}

func TestNothingIsChargedWhileRecordingIsOff(t *testing.T) {
	before := charged(".")
	synctest.Test(t, func(t *testing.T) {
		s := &stage{T: t}
		m := s.mutex("m")
		holdFor(s, m, time.Second, func() { s.actor(m) })
	})
	assert.Equal(t, before, charged("."))
}

func TestPprofOpensTheProfile(t *testing.T) {
	if testing.Short() {
		t.Skip("the go command has to build pprof first")
	}
	onDefaultStage(t, func(s *stage) {
		m := s.mutex("m")
		holdFor(s, m, time.Second, func() { s.actor(m) })
	})
	var written bytes.Buffer
	require.NoError(t, inspect.WriteProfile(&written))
	for _, profile := range []*bytes.Buffer{&written, get("?format=pprof").Body} {
		file := filepath.Join(t.TempDir(), "contention.pb.gz")
		require.NoError(t, os.WriteFile(file, profile.Bytes(), 0o600))
		out, err := exec.CommandContext(t.Context(), "go", "tool", "pprof", "-top", "-lines", "-unit=s", "-nodefraction=0", file).CombinedOutput()
		require.NoError(t, err, "%s", out)
		assert.Contains(t, string(out), "Type: delay")
		assert.Contains(t, string(out), "aqs.(*Mutex).Unlock")
		assert.NotContains(t, string(out), "internal/watch")
		row := regexp.MustCompile(`([\d.]+)s +\S+% +\S+inspect_test.holdFor \S+profile_test.go:\d+`).FindSubmatch(out)
		require.NotNil(t, row, "%s", out)
		seconds, err := strconv.ParseFloat(string(row[1]), 64)
		require.NoError(t, err)
		assert.InDelta(t, charged("holdFor").Seconds(), seconds, 0.01)

		page := filepath.Join(t.TempDir(), "source.html")
		out, err = exec.CommandContext(t.Context(), "go", "tool", "pprof", "-weblist=holdFor", "-output="+page, file).CombinedOutput()
		require.NoError(t, err, "%s", out)
		source, err := os.ReadFile(page)
		require.NoError(t, err)
		assert.Contains(t, string(source), "first.give()")
	}
}

func TestWriteProfileReturnsTheWritersErrorAndRefusesNil(t *testing.T) {
	reader, writer := io.Pipe()
	require.NoError(t, reader.Close())
	assert.ErrorIs(t, inspect.WriteProfile(writer), io.ErrClosedPipe)
	_ = testkit.Misuse(t, "inspect", "nil writer", func() { _ = inspect.WriteProfile(nil) })
}
