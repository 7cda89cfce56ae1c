package aqstest_test

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/aqstest"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit"
)

// orders returns the order in which three goroutines took their turns, for each run of a search.
func orders(t *testing.T, schedules int) (all []string) {
	aqstest.Config{Schedules: schedules}.Explore(t, func(*testing.T) {
		var mu aqs.Mutex
		var wg sync.WaitGroup
		order := ""
		visit := func(name string) {
			mu.Lock()
			defer mu.Unlock()
			order += name
		}
		wg.Go(func() { visit("a") })
		wg.Go(func() { visit("b") })
		wg.Go(func() { visit("c") })
		wg.Wait()
		all = append(all, order)
	})
	return all
}

func TestASearchTriesEveryOrderAndTheSameOnesEachTime(t *testing.T) {
	first := orders(t, 100)
	assert.Len(t, first, 100)
	assert.Subset(t, first, []string{"abc", "acb", "bac", "bca", "cab", "cba"})
	assert.Equal(t, first, orders(t, 100))
	t.Setenv("AQSTEST_SEED", "7")
	assert.NotEqual(t, first, orders(t, 100))
}

func TestTheLibraryAddsNoRandomnessOfItsOwn(t *testing.T) {
	aqstest.Config{Schedules: 1}.Explore(t, func(t *testing.T) { assert.Zero(t, seam.Random(1<<30)) })
}

func TestTheDefaultIsAThousandSchedules(t *testing.T) {
	runs := 0
	aqstest.Explore(t, func(inner *testing.T) {
		runs++
		assert.Equal(inner, t.Name(), inner.Name())
	})
	assert.Equal(t, 1000, runs)
}

func TestAContextEndsAtAnyStepOrNever(t *testing.T) {
	const steps = 4
	seen := map[int]bool{}
	aqstest.Config{Schedules: 200}.Explore(t, func(t *testing.T) {
		ctx, n := aqstest.Context(t.Context()), 0
		for ; n < steps && ctx.Err() == nil; n++ {
			aqstest.Yield()
		}
		if ctx.Err() == nil {
			n = -1
		}
		seen[n] = true
	})
	assert.Len(t, seen, steps+2)
}

func TestAContextMayEndWhileEveryGoroutineIsBlocked(t *testing.T) {
	seen := map[error]bool{}
	aqstest.Config{Schedules: 100}.Explore(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(aqstest.Context(t.Context()), time.Hour)
		defer cancel()
		if ctx.Err() == nil {
			<-ctx.Done()
			seen[ctx.Err()] = true
		}
	})
	assert.Len(t, seen, 2)
}

func TestAGoroutineOfTheLibraryMayStartLate(t *testing.T) {
	seen := map[future.State]bool{}
	aqstest.Config{Schedules: 50}.Explore(t, func(t *testing.T) {
		f := future.Go(t.Context(), func(context.Context) (int, error) { return 0, nil })
		time.Sleep(time.Millisecond)
		seen[f.State()] = true
	})
	assert.Equal(t, map[future.State]bool{future.Pending: true, future.Succeeded: true}, seen)
}

func TestAGoroutineOfTheUsersMayStartLate(t *testing.T) {
	search := func() {
		aqstest.Explore(t, func(t *testing.T) {
			var mu aqs.Mutex
			var started atomic.Bool
			go func() { started.Store(true) }()
			mu.Lock()
			defer mu.Unlock()
			assert.True(t, started.Load())
		})
	}
	report := failure(t, search)
	assert.Regexp(t, `Mutex.Lock(?s:.*)went on without waiting`, report)
	assert.Contains(t, failure(t, search, replayOf(t, report)), "the test failed, in the replay")
}

func TestParallelSearchesMayShareAGlobalLock(t *testing.T) {
	var shared aqs.Mutex
	visit := func() { shared.Lock(); aqstest.Yield(); shared.Unlock() }
	for range 2 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			aqstest.Config{Schedules: 100}.Explore(t, func(t *testing.T) {
				assert.Zero(t, shared.QueueLength())
				together(visit, visit, visit)
			})
		})
	}
}

func TestRunsThatPassPrintNothing(t *testing.T) {
	report := failure(t, func() {
		orders(t, 5)
		aqstest.Explore(t, func(t *testing.T) {
			t.Log("a line from the run")
			updateInTwoSections(t, false)
		})
	})
	assert.Equal(t, 1, strings.Count(report, "a line from the run"))
	assert.Equal(t, 1, strings.Count(report, "Not equal"))
}

func TestAReportHasNoMoreSwitchesThanItNeeds(t *testing.T) {
	report := failure(t, func() {
		aqstest.Explore(t, func(t *testing.T) {
			var mu aqs.Mutex
			count := 0
			work := func() {
				for range 3 {
					mu.Lock()
					next := count + 1
					mu.Unlock()
					mu.Lock()
					count = next
					mu.Unlock()
				}
			}
			together(work, work, work)
			require.Equal(t, 9, count)
		})
	})
	turns, last := 0, ""
	for line := range strings.Lines(section(report, "Steps")) {
		if who := strings.Fields(line)[0]; who[0] == 'g' && who != last {
			turns, last = turns+1, who
		}
	}
	assert.Equal(t, 4, turns, "one for each goroutine, and one more for the one that was interrupted")
}

func TestEachKindOfFailureIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		program func(*testing.T)
		report  string
	}{
		"Fatal":          {func(t *testing.T) { t.Fatal("boom") }, `the test failed(?s:.*)explore_test.go:\d+: boom`},
		"FatalInCleanup": {func(t *testing.T) { t.Cleanup(func() { t.Fatal("boom") }) }, `the test failed(?s:.*)boom`},
		"Panic":          {func(*testing.T) { panic("boom") }, `panic in g1(?s:.*)boom\n.* at explore_test.go`},
		"PanicInCleanup": {func(t *testing.T) { t.Cleanup(func() { panic("boom") }) }, `panic: boom`},
		"PanicInATask": {func(t *testing.T) {
			e, _ := future.NewExecutor(future.ExecutorConfig{Workers: 1})
			_ = e.Execute(t.Context(), func(context.Context) { panic("boom") })
		}, `panic in g2(?s:.*)boom`},
		"ChannelLeak": {func(*testing.T) {
			go func() { <-make(chan int) }()
		}, `leak(?s:.*)g2 +explore_test.go:\d+ +waits in chan receive(?s:.*)started here`},
		"TickerLeak": {func(*testing.T) {
			go func() {
				for range time.Tick(time.Second) {
					aqstest.Yield()
				}
			}()
		}, `leak(?s:.*)g2 .* waits in chan receive`},
		"HolderHasEnded": {func(*testing.T) {
			mu := aqs.NewMutex(aqs.Named("cache"))
			together(func() { mu.Lock() })
			mu.Lock()
		}, `deadlock(?s:.*)waits in Mutex.Lock on "cache"(?s:.*)held by g2 \(ended\)`},
		"Livelock": {func(*testing.T) {
			for {
				aqstest.Yield()
			}
		}, `livelock: no end after 500 steps`},
		"HangBesideATicker": {func(*testing.T) {
			go func() {
				for range time.Tick(time.Millisecond) {
					runtime.Gosched()
				}
			}()
			new(aqs.Semaphore).Acquire(context.Background(), 1) //nolint:errcheck // it does not return
		}, `hang: timers keep firing(?s:.*)waits in Semaphore.Acquire`},
		"SyncMutexHeldOverASleep": {func(*testing.T) {
			var mu sync.Mutex
			mu.Lock()
			time.AfterFunc(time.Second, mu.Unlock)
			mu.Lock()
		}, `stuck(?s:.*)explore_test.go:\d+ +waits in sync.Mutex.Lock(?s:.*)use aqs.Mutex`},
		"SynctestWait": {func(*testing.T) { synctest.Wait() }, `call aqstest.Wait in place of synctest.Wait`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report := failure(t, func() { aqstest.Config{Steps: 500}.Explore(t, c.program) })
			assert.Regexp(t, c.report, report)
			assert.Contains(t, report, "AQSTEST_REPLAY=")
		})
	}
}

var globalA, globalB aqs.Mutex

func TestADeadlockOnGlobalLocksIsReportedAsItWasFound(t *testing.T) {
	search := func() {
		aqstest.Explore(t, func(*testing.T) {
			both := func(first, second *aqs.Mutex) {
				first.Lock()
				second.Lock()
				second.Unlock()
				first.Unlock()
			}
			together(func() { both(&globalA, &globalB) }, func() { both(&globalB, &globalA) })
		})
	}
	report := failure(t, search)
	assert.Equal(t, 2, strings.Count(section(report, "Blocked"), "second.Lock()"))
	assert.NotContains(t, failure(t, search, replayOf(t, report)), "diverged")
}

func TestATracedSearchShowsTheStepsBeforeACrash(t *testing.T) {
	output := failure(t, func() {
		aqstest.Explore(t, func(*testing.T) { go func() { new(aqs.Mutex).Unlock() }() })
	}, "AQSTEST_TRACE=1")
	assert.Regexp(t, `step 1: g2\s+explore_test.go:\d+\s+Mutex.Unlock.*\npanic: aqs`, output)
}

func TestTheRaceDetectorSeesPastTheSteps(t *testing.T) {
	if !testkit.RaceDetector {
		t.Skip("it needs -race")
	}
	search := func() {
		aqstest.Explore(t, func(*testing.T) {
			count := 0
			increment := func() { aqstest.Yield(); count++ }
			together(increment, increment)
		})
	}
	report := failure(t, search)
	assert.Regexp(t, `WARNING: DATA RACE(?s:.*)aqstest: data race`, report)
	assert.Contains(t, failure(t, search, replayOf(t, report)), "aqstest: data race")
}

func TestASkipSkipsTheTest(t *testing.T) {
	var skipped *testing.T
	runs := 0
	t.Run("", func(t *testing.T) {
		skipped = t
		aqstest.Explore(t, func(t *testing.T) { runs++; t.Skip("not here") })
	})
	assert.True(t, skipped.Skipped())
	assert.Equal(t, 1, runs)
}

func TestAReplayThatDivergesSaysSo(t *testing.T) {
	search := func() {
		aqstest.Explore(t, func(t *testing.T) { oppositeLockOrder(t, os.Getenv("FIXED") != "") })
	}
	assert.Contains(t, failure(t, search, replayOf(t, failure(t, search)), "FIXED=1"), "The replay diverged")
}

func TestATokenReplaysOnlyTheSearchThatPrintedIt(t *testing.T) {
	search := func() {
		fmt.Println("runs of the first search:", len(orders(t, 5)))
		aqstest.Explore(t, func(t *testing.T) {
			fmt.Println("a run of the second")
			oppositeLockOrder(t, false)
		})
	}
	replayed := failure(t, search, replayOf(t, failure(t, search)))
	assert.Contains(t, replayed, "runs of the first search: 5")
	assert.Equal(t, 1, strings.Count(replayed, "a run of the second"))
}

func TestABadSettingIsRefused(t *testing.T) {
	for _, setting := range []string{"AQSTEST_SEED=x", "AQSTEST_REPLAY=x", "AQSTEST_REPLAY=s01234567-x"} {
		name, _, _ := strings.Cut(setting, "=")
		assert.Contains(t, failure(t, func() { orders(t, 1) }, setting), "aqstest: "+name)
	}
}

func TestMisuseNamesTheCause(t *testing.T) {
	nothing := func(*testing.T) {}
	_ = testkit.Misuse(t, "aqstest", "nil function", func() { aqstest.Explore(t, nil) })
	_ = testkit.Misuse(t, "aqstest", "negative", func() { aqstest.Config{Steps: -1}.Explore(t, nothing) })
	_ = testkit.Misuse(t, "aqstest", "nil context", func() { aqstest.Context(nil) }) //nolint:staticcheck // the misuse under test
	synctest.Test(t, func(t *testing.T) {
		_ = testkit.Misuse(t, "aqstest", "inside a synctest bubble", func() { aqstest.Explore(t, nothing) })
	})
}
