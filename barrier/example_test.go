package barrier_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/collections/collections/barrier"
)

func ExampleCountDownLatch() {
	squares := make([]int, 4)
	ready := barrier.NewCountDownLatch(len(squares))
	for i := range squares {
		go func() {
			defer ready.CountDown()
			squares[i] = i * i
		}()
	}
	if err := ready.Wait(context.Background()); err != nil {
		fmt.Println("gave up:", err)
		return
	}
	fmt.Println(squares)
	// Output: [0 1 4 9]
}

// Heat spreads through a grid from its top edge. Each row has a goroutine, and
// the barrier keeps them in the same round.
func ExampleCyclicBarrier() {
	const size, rounds = 8, 50
	type grid [size][size]int
	var initial grid
	for x := range size {
		initial[0][x] = 1000
	}
	spread := func(from, to *grid, y int) {
		for x := 1; x < size-1; x++ {
			to[y][x] = (from[y-1][x] + from[y+1][x] + from[y][x-1] + from[y][x+1]) / 4
		}
	}

	now, next := initial, initial
	b := barrier.NewCyclicBarrier(size-2, func() error {
		now = next // no party is running
		return nil
	})
	var wg sync.WaitGroup
	for y := 1; y < size-1; y++ {
		wg.Go(func() {
			for range rounds {
				spread(&now, &next, y)
				if _, err := b.Wait(context.Background()); err != nil {
					fmt.Println("gave up:", err)
					return
				}
			}
		})
	}
	wg.Wait()

	sequential := initial
	for range rounds {
		before := sequential
		for y := 1; y < size-1; y++ {
			spread(&before, &sequential, y)
		}
	}
	fmt.Println("equal to the sequential result:", now == sequential)
	// Output: equal to the sequential result: true
}

// Workers with different amounts to do work in step, and each leaves when it is done.
func ExamplePhaser() {
	steps := []int{1, 3, 2}
	p := barrier.NewPhaser(len(steps))
	leftIn := make([]int, len(steps))
	var wg sync.WaitGroup
	for i, n := range steps {
		wg.Go(func() {
			defer func() { leftIn[i], _ = p.ArriveAndDeregister() }()
			for range n {
				if _, err := p.ArriveAndWait(context.Background()); err != nil {
					return
				}
			}
		})
	}
	wg.Wait()
	fmt.Println("left in phases", leftIn)

	_, err := p.Register(1)
	fmt.Println(err)
	// Output:
	// left in phases [1 3 2]
	// barrier: the phaser has terminated
}
