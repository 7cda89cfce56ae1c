package aqs_test

import (
	"context"
	"math"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

// panicOf returns the error that f panics with, if any.
func panicOf(f func()) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = v.(error)
		}
	}()
	f()
	return nil
}

// lockActions checks the calls of one goroutine against a count of holds.
func lockActions(l conditionLock, holds *int, limit int) map[string]func(*rapid.T) {
	c := l.NewCondition()
	needsLock := func(t *rapid.T, f func()) {
		if err := panicOf(f); *holds == 0 {
			require.ErrorIs(t, err, aqs.ErrNotOwner)
		} else {
			require.NoError(t, err)
		}
	}
	return map[string]func(*rapid.T){
		"Lock": func(t *rapid.T) {
			if *holds == limit {
				t.Skip("it would wait")
			}
			l.Lock()
			*holds++
		},
		"TryLock": func(t *rapid.T) {
			require.Equal(t, *holds < limit, l.TryLock())
			*holds = min(*holds+1, limit)
		},
		"LockContext, ended": func(t *rapid.T) { require.Equal(t, context.Canceled, l.LockContext(testkit.Ended())) },
		"Unlock": func(t *rapid.T) {
			needsLock(t, l.Unlock)
			*holds = max(*holds-1, 0)
		},
		"Signal": func(t *rapid.T) { needsLock(t, c.Signal) },
		"Wait, cancelled": func(t *rapid.T) {
			ctx, cancel := context.WithCancel(forever)
			go cancel()
			needsLock(t, func() { require.Equal(t, context.Canceled, c.Wait(ctx)) })
		},
		"": func(t *rapid.T) {
			require.Equal(t, *holds == 0, isFree(l))
			require.Zero(t, l.QueueLength())
			if l, ok := l.(*aqs.ReentrantLock); ok {
				require.Equal(t, *holds, l.HoldCount())
			}
		},
	}
}

func TestAnyCallsOnALockMatchItsModel(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		t.Run("ReentrantLock", rapid.MakeCheck(func(t *rapid.T) {
			t.Repeat(lockActions(aqs.NewReentrantLock(m.Option), new(int), math.MaxInt))
		}))
		t.Run("Mutex", rapid.MakeCheck(func(t *rapid.T) {
			t.Repeat(lockActions(aqs.NewMutex(m.Option), new(int), 1))
		}))
	})
}

func TestAnyCallsOnASemaphoreMatchItsModel(t *testing.T) {
	amount := rapid.OneOf(rapid.Int64Range(0, 4), rapid.Int64Range(math.MaxInt64-4, math.MaxInt64), rapid.Int64Min(0))
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		rapid.Check(t, func(t *rapid.T) {
			have := amount.Draw(t, "permits")
			sem := aqs.NewSemaphore(have, m.Option)
			change := func(method func(int64), sign int64) func(*rapid.T) {
				return func(t *rapid.T) {
					n := amount.Draw(t, "n")
					err := panicOf(func() { method(n) })
					if sum := new(big.Int).Add(big.NewInt(have), big.NewInt(sign*n)); sum.IsInt64() {
						require.NoError(t, err)
						have = sum.Int64()
					} else {
						require.ErrorIs(t, err, aqs.ErrOverflow)
					}
				}
			}
			t.Repeat(map[string]func(*rapid.T){
				"Release": change(sem.Release, 1),
				"Reduce":  change(sem.Reduce, -1),
				"TryAcquire": func(t *rapid.T) {
					n := amount.Draw(t, "n")
					fits := n == 0 || n <= have
					require.Equal(t, fits, sem.TryAcquire(n))
					if fits {
						have -= n
					}
				},
				"Acquire": func(t *rapid.T) {
					n := rapid.Int64Range(0, max(have, 0)).Draw(t, "n")
					require.Equal(t, context.Canceled, sem.Acquire(testkit.Ended(), n))
					require.NoError(t, sem.Acquire(forever, n))
					have -= n
				},
				"": func(t *rapid.T) { require.Equal(t, have, sem.Available()) },
			})
		})
	})
}
