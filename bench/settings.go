package main

import (
	"runtime"
	"slices"
	"time"
)

// A setting says what else the process does during a sample.
type setting string

const (
	idle   setting = "idle"
	busy   setting = "busy"
	server setting = "server"
)

var allSettings = []setting{idle, busy, server}

const (
	loadStep       = 50 * time.Microsecond
	serverHandlers = 48
)

// load returns a loop for each goroutine that runs beside the measured ones.
// The loops allocate nothing, and end when the sample does.
func (s setting) load(e *env) []func() {
	stepWork, runnable := workFor(loadStep), 2*runtime.GOMAXPROCS(0)
	step := func() {
		stepWork.do()
		e.loadSteps.Add(1)
	}
	switch s {
	case busy:
		return slices.Repeat([]func(){func() {
			for e.running() {
				step()
			}
		}}, runnable)
	case server:
		// Handlers outnumber tokens, so a send always wakes the one that has waited
		// longest, and the sender then sleeps. Each token keeps one handler runnable.
		tokens := make(chan struct{}, runnable)
		for range runnable {
			tokens <- struct{}{}
		}
		return slices.Repeat([]func(){func() {
			for <-tokens; e.running(); <-tokens {
				step()
				tokens <- struct{}{}
			}
			tokens <- struct{}{} // The next handler needs it to see that the sample is over.
		}}, max(serverHandlers, 2*runnable))
	default:
		return nil
	}
}
