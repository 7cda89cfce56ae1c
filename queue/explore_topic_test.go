//go:build explore

package queue_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

func TestExploreFromLatestAgainstPublish(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var topic queue.Topic[int]
		publish(s, &topic, 1)
		s.Go(func() { publish(s, &topic, 2, 3) })
		subscription := topic.Subscribe(background, subscriptionConfig{FromLatest: true})
		s.Wait()
		vs, _ := unread(subscription)
		assert.Contains(s, [][]int{{1, 2, 3}, {2, 3}, {3}}, vs)
	})
}

func TestExploreTwoPublishersAndTwoSubscribers(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var topic queue.Topic[int]
		a, b := topic.Subscribe(background, subscriptionConfig{}), topic.Subscribe(background, subscriptionConfig{})
		s.Go(func() { publish(s, &topic, 1) })
		s.Go(func() { publish(s, &topic, 2) })
		assert.Equal(s, outcomeOf(a.Take(background)), outcomeOf(b.Take(background)))
		s.Wait()
	})
}

func TestExplorePublishAgainstATakeGivingUpAndTheSubscriptionsEnd(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var topic queue.Topic[int]
		subscription := topic.Subscribe(s.Context(), subscriptionConfig{})
		s.Go(func() { publish(s, &topic, 1) })
		_, err := subscription.Take(s.Context())
		s.Wait()
		subscribed := topic.Stats().Subscribers == 1
		subscription.Close()
		if vs, _ := unread(subscription); err == nil || subscribed {
			assert.Equal(s, err != nil, len(vs) == 1, "the value is taken once")
		}
	})
}

func TestExploreSubscribeWithAnEndedContextAgainstPublish(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var topic queue.Topic[int]
		s.Go(func() { publish(s, &topic, 1) })
		subscription := topic.Subscribe(testkit.Ended(), subscriptionConfig{FromLatest: true})
		s.Wait()
		assertUnread(s, subscription, nil, context.Canceled, queue.ErrClosed)
	})
}
