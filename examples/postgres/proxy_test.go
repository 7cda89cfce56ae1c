//go:build unix

package main

import (
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// proxy stands for the network between the pool and a test's server. When it goes
// silent it closes nothing, and only stops passing bytes on. A connection that was
// open or opened meanwhile stays dead, as it does when a firewall has forgotten it.
type proxy struct {
	listener net.Listener
	period   atomic.Int64 // odd while it is silent
}

func newProxy(t *testing.T, serverPort int) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	p := &proxy{listener: listener}
	var accepting, relays sync.WaitGroup
	var clients []net.Conn
	accepting.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			clients = append(clients, client)
			relays.Go(func() { p.relay(client, serverPort) })
		}
	})
	t.Cleanup(func() {
		assert.NoError(t, listener.Close())
		accepting.Wait()
		for _, client := range clients {
			_ = client.Close() // most are closed already
		}
		relays.Wait()
	})
	return p
}

func (p *proxy) port() int { return p.listener.Addr().(*net.TCPAddr).Port }
func (p *proxy) goSilent() { p.period.Add(1) }
func (p *proxy) recover()  { p.period.Add(1) }

// relay serves one client until that hangs up. An error only ends the connection.
func (p *proxy) relay(client net.Conn, serverPort int) {
	defer func() { _ = client.Close() }()
	opened := p.period.Load()
	if opened%2 == 1 {
		_, _ = io.Copy(io.Discard, client)
		return
	}
	server, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", serverPort))
	if err != nil {
		return
	}
	alive := func() bool { return p.period.Load() == opened }
	var replies sync.WaitGroup
	replies.Go(func() {
		if _, _ = io.Copy(lossyWriter{client, alive}, server); alive() {
			_ = client.Close()
		}
	})
	_, _ = io.Copy(lossyWriter{server, alive}, client)
	_ = server.Close()
	replies.Wait()
}

// lossyWriter drops what is written unless its connection is alive.
type lossyWriter struct {
	to    io.Writer
	alive func() bool
}

func (w lossyWriter) Write(b []byte) (int, error) {
	if !w.alive() {
		return len(b), nil
	}
	return w.to.Write(b)
}
