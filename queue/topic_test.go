package queue_test

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

type subscriptionConfig = queue.SubscriptionConfig

func publish(t assert.TestingT, topic *queue.Topic[int], vs ...int) {
	for _, v := range vs {
		assert.NoError(t, topic.Publish(v))
	}
}

// unread takes what s has, and returns the error that follows.
func unread(s *queue.Subscription[int]) (vs []int, err error) {
	for {
		v, err := s.TryTake()
		if err != nil {
			return vs, err
		}
		vs = append(vs, v)
	}
}

func assertUnread(t assert.TestingT, s *queue.Subscription[int], want []int, matches ...error) {
	vs, err := unread(s)
	assert.Equal(t, want, vs)
	for _, target := range matches {
		assert.ErrorIs(t, err, target)
	}
}

func TestSubscribersSeeConcurrentPublishersInOneOrder(t *testing.T) {
	for range 2 { // the second bubble must get nothing of the first
		synctest.Test(t, func(t *testing.T) {
			var topic queue.Topic[int]
			var publishers, readers sync.WaitGroup
			seen := make([][]int, 3)
			for i := range seen {
				s := topic.Subscribe(t.Context(), subscriptionConfig{Buffer: queue.Unbounded})
				readers.Go(func() {
					for v, err := range s.TakeEach(background) {
						assert.NoError(t, err)
						seen[i] = append(seen[i], v)
					}
				})
			}
			for p := range 4 {
				publishers.Go(func() { publish(t, &topic, numbers(500*p, 500)...) })
			}
			publishers.Wait()
			topic.Close()
			readers.Wait()
			assert.ElementsMatch(t, numbers(0, 2000), seen[0])
			assert.Equal(t, [][]int{seen[0], seen[0], seen[0]}, seen)
		})
	}
}

func TestASlowSubscriberGetsWhatItHasAndThenErrSlow(t *testing.T) {
	var topic queue.Topic[int]
	slow, roomy := topic.Subscribe(background, subscriptionConfig{}), topic.Subscribe(background, subscriptionConfig{Buffer: 2000})
	publish(t, &topic, numbers(0, 1030)...)
	assert.Equal(t, queue.Stats{Len: 1030, Cap: queue.Unbounded, Puts: 1030, Subscribers: 1, Overflows: 1}, topic.Stats())
	assertUnread(t, slow, numbers(0, 1024), queue.ErrSlow, queue.ErrClosed)
	assertUnread(t, roomy, numbers(0, 1030), queue.ErrEmpty)
	for _, err := range slow.TakeEach(background) {
		require.ErrorIs(t, err, queue.ErrSlow)
		return
	}
	assert.Fail(t, "the loop ended in silence")
}

func TestABufferOfOneFollowsTheCurrentValue(t *testing.T) {
	var topic queue.Topic[int]
	cfg := subscriptionConfig{Buffer: 1, DropOldest: true, FromLatest: true}
	_, ok := topic.Latest()
	assert.False(t, ok)
	assertUnread(t, topic.Subscribe(testkit.Ended(), cfg), nil, context.Canceled, queue.ErrClosed)
	early := topic.Subscribe(background, cfg)
	assert.Zero(t, early.Len())

	publish(t, &topic, 1, 2, 3)
	assertUnread(t, early, []int{3}, queue.ErrEmpty)
	assert.EqualValues(t, 2, early.Dropped())
	assertUnread(t, topic.Subscribe(background, cfg), []int{3}, queue.ErrEmpty)
	assertUnread(t, topic.Subscribe(background, subscriptionConfig{}), nil, queue.ErrEmpty)

	topic.Close()
	assertUnread(t, topic.Subscribe(background, cfg), []int{3}, queue.ErrClosed)
	assertUnread(t, topic.Subscribe(testkit.Ended(), cfg), nil, context.Canceled, queue.ErrClosed)
	latest, ok := topic.Latest()
	assert.True(t, ok)
	assert.Equal(t, 3, latest)
	assert.Equal(t, queue.Stats{Cap: queue.Unbounded, Puts: 3, Takes: 2, Evicted: 2}, topic.Stats())
}

func TestEachWayToEndASubscription(t *testing.T) {
	errCause := errors.New("cause")
	type parts struct {
		topic  *queue.Topic[int]
		s      *queue.Subscription[int]
		cancel context.CancelCauseFunc
	}
	for name, c := range map[string]struct {
		end     func(parts)
		matches []error
	}{
		"its Close":         {func(p parts) { p.s.Close(); p.s.Close() }, nil},
		"its context":       {func(p parts) { p.cancel(errCause) }, []error{context.Canceled, errCause}},
		"the topic's Close": {func(p parts) { p.topic.CloseWithError(errCause); p.topic.Close() }, []error{errCause}},
	} {
		for _, has := range [][]int{nil, {1, 2}} {
			t.Run(name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					ctx, cancel := context.WithCancelCause(background)
					defer cancel(nil)
					topic := new(queue.Topic[int])
					s := topic.Subscribe(ctx, subscriptionConfig{})
					ready := s.NotEmpty()
					assert.False(t, testkit.IsClosed(ready))
					publish(t, topic, has...)
					assert.Equal(t, has != nil, testkit.IsClosed(ready))
					if has == nil {
						waiter := testkit.Start(func() outcome { return outcomeOf(s.Take(background)) })
						defer func() { assert.ErrorIs(t, waiter.Result().err, queue.ErrClosed) }()
					}
					c.end(parts{topic, s, cancel})
					synctest.Wait()
					assert.Equal(t, topic.Err(), topic.Publish(3))
					assertUnread(t, s, has, append(c.matches, queue.ErrClosed)...)
					assert.ErrorIs(t, outcomeOf(s.TakeBatch(background, make([]int, 1))).err, queue.ErrClosed)
					assert.True(t, testkit.IsClosed(ready) && testkit.IsClosed(s.NotEmpty()))
					assert.Zero(t, topic.Stats().Subscribers)
				})
			})
		}
	}
}

func TestAWaitingTakeOfASubscriptionIsServedBeforeNewcomers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var topic queue.Topic[int]
		s, dst := topic.Subscribe(background, subscriptionConfig{}), make([]int, 3)
		assert.Equal(t, context.DeadlineExceeded, outcomeOf(s.Take(timeout(t, time.Second))).err)
		waiter := testkit.Start(func() outcome { return outcomeOf(s.TakeBatch(background, dst)) })
		assert.Equal(t, 1, topic.Stats().WaitingTakes)
		publish(t, &topic, 7)
		assertUnread(t, s, nil, queue.ErrEmpty)
		assert.Equal(t, outcome{v: 1}, waiter.Result())
		assert.Equal(t, 7, dst[0])
		assert.EqualValues(t, 1, topic.Stats().Takes)

		publish(t, &topic, 1, 2)
		assert.Equal(t, context.Canceled, outcomeOf(s.Take(testkit.Ended())).err)
		assert.Equal(t, context.Canceled, outcomeOf(s.TakeBatch(testkit.Ended(), dst)).err)
		assert.Equal(t, 2, s.Len())
	})
}

func TestASubscriptionAgreesWithASlice(t *testing.T) {
	random := testkit.Rand(t)
	for range 50 {
		var topic queue.Topic[int]
		limit := 1 + random.IntN(200)
		s, model := topic.Subscribe(background, subscriptionConfig{Buffer: limit, DropOldest: true}), []int{}
		for v := range 1000 {
			if random.IntN(10) > 0 || len(model) == 0 {
				publish(t, &topic, v)
				model = append(model, v)[max(len(model)+1-limit, 0):]
				continue
			}
			dst := make([]int, 1+random.IntN(15))
			n, err := s.TakeBatch(background, dst)
			require.NoError(t, err)
			require.Equal(t, model[:min(len(dst), len(model))], dst[:n])
			model = model[n:]
		}
		stats := topic.Stats()
		require.EqualValues(t, len(model), stats.Puts-stats.Takes-stats.Evicted)
	}
}

func TestAnIdleSubscriptionIsSmallAndAnEndedOneIsForgotten(t *testing.T) {
	const n = 2000
	var topic queue.Topic[int]
	before := testkit.LiveHeap()
	subscriptions := make([]*queue.Subscription[int], n)
	for i := range subscriptions {
		subscriptions[i] = topic.Subscribe(t.Context(), subscriptionConfig{})
	}
	for _, burst := range []int{32, 300} {
		publish(t, &topic, numbers(0, burst)...)
		for _, s := range subscriptions {
			_, _ = unread(s)
		}
		assert.Less(t, testkit.LiveHeap()-before, int64(1024*n))
	}
	for _, s := range subscriptions {
		s.Close()
	}
	clear(subscriptions)
	assert.Less(t, testkit.LiveHeap()-before, int64(100*n)) // the context keeps its empty map
	runtime.KeepAlive(&topic)
}

// watchedContext calls onWatch when a watch on it begins, and counts those that are not stopped.
type watchedContext struct {
	context.Context
	onWatch func()
	watches int
}

func (*watchedContext) Value(any) any { return nil }

func (c *watchedContext) AfterFunc(func()) (stop func() bool) {
	c.watches++
	c.onWatch()
	return func() bool { c.watches--; return true }
}

func TestASubscriptionThatEndsDuringSubscribeLetsGoOfItsContext(t *testing.T) {
	var topic queue.Topic[int]
	ctx := &watchedContext{Context: t.Context(), onWatch: topic.Close}
	assertUnread(t, topic.Subscribe(ctx, subscriptionConfig{}), nil, queue.ErrClosed)
	assert.Zero(t, ctx.watches)
}

func TestMisuseOfATopicIsNamed(t *testing.T) {
	var topic queue.Topic[int]
	for cause, misuse := range map[string]func(){
		"SubscriptionConfig.Buffer": func() { topic.Subscribe(background, subscriptionConfig{Buffer: -1}) },
		"nil context":               func() { topic.Subscribe(testkit.NilContext, subscriptionConfig{}) },
		"nil Topic":                 func() { _ = (*queue.Topic[int])(nil).Publish(1) },
		"must come from Subscribe":  func() { new(queue.Subscription[int]).Len() },
	} {
		_ = testkit.Misuse(t, "queue", cause, misuse)
	}
	assert.Zero(t, topic.Stats().Subscribers)
}
