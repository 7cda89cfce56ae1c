package pool_test

import (
	"context"
	"errors"
	"runtime/pprof"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

func (c crash) assertDescribed(t *testing.T, callback string, errs ...error) {
	t.Helper()
	require.Len(t, errs, 1)
	require.Error(t, errs[0])
	assert.Regexp(t, `(?s)^pool: `+callback+` `+c.text+`.*callback_test.go`, errs[0].Error())
	assert.Equal(t, c.value == any(errBroken), errors.Is(errs[0], errBroken))
}

// once returns a function that crashes the first time.
func (c crash) once() func() {
	var done atomic.Bool
	return func() {
		if !done.Swap(true) {
			c.do()
		}
	}
}

func TestACrashInNewIsItsBorrowersError(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		v, crashOnce := make(valve), c.once()
		r := open(t, config{MaxSize: 1, New: func(context.Context) (int, error) { v.wait(); crashOnce(); return 0, nil }})
		first, second := r.startAcquire(background), r.startAcquire(background)
		close(v)
		c.assertDescribed(t, "New", first.Result().err)
		assert.NoError(t, second.Result().err)
		second.Result().Release()
		assert.Empty(t, r.reports())
	})
}

func TestACrashInNewWithNoBorrowerGoesToOnError(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		crashOnce := c.once()
		r := open(t, config{MaxSize: 1, MinIdle: 1, New: func(context.Context) (int, error) { crashOnce(); return 0, nil }})
		c.assertDescribed(t, "New", r.reports()...)
		time.Sleep(time.Second)
		assert.Equal(t, 1, r.stats().Idle)
	})
}

func TestACrashInANewThatThePoolCancelledStillGoesToOnError(t *testing.T) {
	for name, cancel := range map[string]func(*rig){"Invalidate": (*rig).Invalidate, "Close": (*rig).finish} {
		t.Run(name, func(t *testing.T) {
			eachCrash(t, func(t *testing.T, c crash) {
				r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
					defer c.do()
					return hang(ctx)
				}})
				require.Error(t, r.useWithin(time.Second))
				cancel(r)
				c.assertDescribed(t, "New", r.reports()...)
			})
		})
	}
}

func TestACrashInDestroyGoesToOnErrorAndSkipsNoOtherObject(t *testing.T) {
	for name, destroyBoth := range map[string]func(*rig){
		"Invalidate": (*rig).Invalidate,
		"Close":      func(r *rig) { _ = r.Close(background) },
		"expiry":     func(*rig) { time.Sleep(time.Hour) },
		"Discard": func(r *rig) {
			for _, l := range r.borrowMany(2) {
				defer l.Discard()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachCrash(t, func(t *testing.T, c crash) {
				crashOnce := c.once()
				r := open(t, config{MaxSize: 2, MaxIdleTime: time.Minute, Destroy: func(int) { crashOnce() }})
				r.warm(2)
				_, recovered := isolate(func() { destroyBoth(r) })
				assert.Nil(t, recovered)
				assert.ElementsMatch(t, []int{1, 2}, r.gone())
				c.assertDescribed(t, "Destroy", r.reports()...)
			})
		})
	}
}

func TestACrashInValidateReachesTheBorrowerAndStrandsNoWaiter(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		r := open(t, config{MaxSize: 1, Validate: func(context.Context, int) error {
			time.Sleep(time.Minute)
			c.do()
			return nil
		}})
		r.warm(1)
		waiter := testkit.Start(func() int { time.Sleep(time.Second); return r.next() })
		c.assertReaches(t, func() { r.borrow() })
		assert.Equal(t, 2, waiter.Result())
		assert.EqualValues(t, 1, r.stats().Invalid)
	})
}

func TestACrashInResetReachesTheCallerAndStrandsNoWaiter(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		crashOnce := c.once()
		r := open(t, config{MaxSize: 1, Reset: func(int) error { crashOnce(); return nil }})
		held := r.borrow()
		waiter := testkit.Start(r.next)
		c.assertReaches(t, held.Release)
		assert.Equal(t, 2, waiter.Result())
		assertEnded(t, held)
	})
}

func TestAnObjectIsLentAgainOnlyAfterResetSucceeds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 1, Reset: func(int) error { return <-v }})
		held := r.borrow()
		for _, step := range []struct {
			result error
			want   int
		}{{nil, 1}, {errBroken, 2}} {
			go held.Release()
			waiter := r.startAcquire(background)
			require.True(t, waiter.Blocked())
			v <- step.result
			held = waiter.Result().lease
			assert.Equal(t, step.want, held.Value())
		}
		assert.EqualValues(t, 1, r.Stats().Invalid)
		held.Discard() // would hang if it ran Reset
	})
}

func TestAFailedResetIsCountedBeforeItsObjectIsDestroyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		defer close(v)
		r := open(t, config{MaxSize: 1, Reset: func(int) error { return errBroken }, Destroy: v.Destroy})
		go r.borrow().Release()
		assert.Equal(t, pool.Stats{MaxSize: 1, Acquired: 1, Created: 1, Invalid: 1, Destroying: 1}, r.stats())
	})
}

func TestCloseWaitsForTheReportOfACrashInOnLeak(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{
			MaxSize: 1, LeakThreshold: time.Second,
			OnLeak: func(pool.Leak) { v.wait(); panic(errBroken) }, OnError: func(error) { v.wait() },
		})
		held := r.borrow()
		time.Sleep(time.Minute)
		held.Release()
		closer := r.startClose()
		v <- nil
		assert.True(t, closer.Blocked())
		close(v)
		assert.NoError(t, closer.Result())
	})
}

func TestACrashInOnLeakGoesToOnError(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		r := open(t, config{MaxSize: 1, LeakThreshold: time.Second, OnLeak: func(pool.Leak) { c.do() }})
		defer r.borrow().Release()
		time.Sleep(time.Minute)
		c.assertDescribed(t, "OnLeak", r.reports()...)
	})
}

func TestACrashInOnErrorStopsNothing(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		v, logged := make(valve), captureLog(t)
		var calls atomic.Int32
		r := open(t, config{MaxSize: 1, MinIdle: 1, New: v.New, OnError: func(error) { calls.Add(1); c.do() }})
		v <- errBroken
		v <- errBroken
		v <- nil
		assert.Equal(t, 1, r.stats().Idle)
		assert.EqualValues(t, 2, calls.Load())
		assert.Equal(t, 2, logged.count("pool: OnError "+c.text))
	})
}

func TestSlowReportsHoldUpOnlyClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{
			MaxSize: 1, LeakThreshold: time.Second,
			Destroy: func(int) { panic(errBroken) },
			OnLeak:  func(pool.Leak) { v.wait() },
			OnError: func(error) { v.wait() },
		})
		for range 2 {
			l := r.borrow()
			time.Sleep(time.Minute)
			l.Discard()
		}
		closer := r.startClose()
		for range 4 {
			require.True(t, closer.Blocked())
			v <- nil
		}
		assert.NoError(t, closer.Result())
	})
}

// ownLabels returns the profiler labels of the calling goroutine, as a profile prints them.
func ownLabels(t *testing.T) string {
	var profile strings.Builder
	assert.NoError(t, pprof.Lookup("goroutine").WriteTo(&profile, 1))
	for record := range strings.SplitSeq(profile.String(), "\n\n") {
		if _, labels, ok := strings.Cut(record, "# labels: "); ok && strings.Contains(record, "pprof.writeGoroutine") {
			labels, _, _ = strings.Cut(labels, "\n")
			return labels
		}
	}
	return ""
}

func TestCallbacksOnThePoolsGoroutinesHaveTheLabelsOfTheirOwnContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var mu sync.Mutex
		seen := map[string][]string{}
		note := func(callback string) {
			mu.Lock()
			defer mu.Unlock()
			seen[callback] = append(seen[callback], ownLabels(t))
		}
		pprof.Do(background, pprof.Labels("who", "starter"), func(context.Context) {
			r := build(t, config{
				MaxSize: 1, MinIdle: 1, KeepAlive: time.Minute, LeakThreshold: time.Second,
				New:      func(context.Context) (int, error) { note("New"); return 0, nil },
				Validate: func(context.Context, int) error { note("Validate"); return nil },
				Destroy:  func(int) { note("Destroy"); panic(errBroken) },
				OnLeak:   func(pool.Leak) { note("OnLeak") },
				OnError:  func(error) { note("OnError") },
			})
			time.Sleep(time.Minute + time.Second)
			held, _ := r.AcquireIdle()
			time.Sleep(time.Minute)
			waiter := r.startAcquire(pprof.WithLabels(background, pprof.Labels("who", "borrower")))
			r.detach(held)
			waiter.Result().Release()
			r.finish()
			note("caller")
		})
		assert.Equal(t, map[string][]string{
			"New": {"", `{"who":"borrower"}`}, "Validate": {""}, "Destroy": {""}, "OnLeak": {""}, "OnError": {""},
			"caller": {`{"who":"starter"}`},
		}, seen)
	})
}

func TestEveryCallbackMayCallThePool(t *testing.T) {
	for _, name := range []string{"New", "Destroy", "Validate", "Reset", "OnLeak", "OnError"} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var r *rig
				var entered atomic.Bool
				var finished sync.WaitGroup
				finished.Add(1)
				reenter := func(callback string) {
					if callback != name || entered.Swap(true) {
						return
					}
					defer finished.Done()
					r.Resize(r.Stats().MaxSize + 1)
					assert.Positive(t, r.next())
					r.Invalidate()
					assert.Equal(t, context.Canceled, r.Close(testkit.Ended()), "Close waits for this callback")
				}
				r = open(t, config{
					MaxSize: 1, LeakThreshold: time.Second,
					New:      func(context.Context) (int, error) { reenter("New"); return 0, nil },
					Destroy:  func(int) { reenter("Destroy"); panic(errBroken) },
					Validate: func(context.Context, int) error { reenter("Validate"); return nil },
					Reset:    func(int) error { reenter("Reset"); return nil },
					OnLeak:   func(pool.Leak) { reenter("OnLeak") },
					OnError:  func(error) { reenter("OnError") },
				})
				_, _ = r.use(background) // these fail once the callback has closed the pool
				l, _ := r.Acquire(background)
				time.Sleep(time.Minute)
				l.Discard()
				finished.Wait()
			})
		})
	}
}

func TestCloseDoesNotWaitForTheCallbackThatCallsIt(t *testing.T) {
	for name, configure := range map[string]func(cfg *config, call func()){
		"New": func(cfg *config, call func()) {
			cfg.New = afterFirst(1, func(context.Context) (int, error) { call(); return 0, nil })
		},
		"Destroy": func(cfg *config, call func()) { cfg.Destroy = func(int) { call() } },
		"KeepAlive": func(cfg *config, call func()) {
			cfg.KeepAlive, cfg.ValidateAfter = time.Second, time.Hour
			cfg.Validate = func(context.Context, int) error { call(); return nil }
		},
		"OnLeak": func(cfg *config, call func()) {
			cfg.LeakThreshold, cfg.OnLeak = time.Second, func(pool.Leak) { call() }
		},
		"OnError": func(cfg *config, call func()) {
			cfg.Destroy, cfg.OnError = func(int) { panic(errBroken) }, func(error) { call() }
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var p *pool.Pool[int]
				errs := make(chan error, 1)
				cfg := minimal()
				configure(&cfg, sync.OnceFunc(func() { errs <- p.Close(background) }))
				p, err := pool.New(cfg)
				require.NoError(t, err)
				_ = p.Do(background, func(pool.Lease[int]) error { time.Sleep(time.Minute); return nil })
				time.Sleep(time.Minute)
				p.Invalidate()
				_ = p.Do(background, func(pool.Lease[int]) error { return nil })
				assert.ErrorContains(t, <-errs, "cannot wait for the callback")
				_, err = p.Acquire(background)
				assert.Equal(t, pool.ErrClosed, err)
				assert.NoError(t, p.Close(background))
			})
		})
	}
}
