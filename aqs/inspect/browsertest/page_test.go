// Package browsertest looks at the page of package inspect in headless Chromium.
// It is a module of its own, so that the library does not depend on the driver.
//
//	go test -C aqs/inspect/browsertest
//	go test -C aqs/inspect/browsertest -trimpath -screenshot ../../../docs/diagnosing.png
package browsertest

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/queue"
)

var screenshot = flag.String("screenshot", "", "write a picture of the page to this PNG `file`")

func findBrowser(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const reason = "no chromium, chromium-browser or google-chrome on PATH"
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
	return ""
}

// tab is a browser, and a server on loopback for it to visit.
type tab struct {
	*testing.T
	ctx      context.Context
	url      string
	mu       sync.Mutex
	requests []string
}

func newTab(t *testing.T) *tab {
	opts := []chromedp.ExecAllocatorOption{chromedp.ExecPath(findBrowser(t)), chromedp.UserDataDir(t.TempDir())}
	for _, name := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run",
		"disable-background-networking", "disable-component-update", "disable-sync",
	} {
		opts = append(opts, chromedp.Flag(name, true))
	}
	opts = append(opts, chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // the sandbox refuses to run as root

	b := &tab{T: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		b.mu.Lock()
		b.requests = append(b.requests, r.URL.RequestURI())
		b.mu.Unlock()
		inspect.Handler().ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	b.url = server.URL + "/debug/waits"

	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, opts...)
	t.Cleanup(cancel)
	b.ctx, _ = chromedp.NewContext(ctx)
	t.Cleanup(func() { assert.NoError(t, chromedp.Cancel(b.ctx)) })
	t.Cleanup(inspect.Enable(inspect.Config{}))
	return b
}

// open loads the page once that many goroutines wait.
func (b *tab) open(width int64, waits int) {
	b.Helper()
	require.Eventually(b, func() bool { return len(inspect.Waits()) == waits }, time.Minute, 100*time.Millisecond)
	require.NoError(b, chromedp.Do(b.ctx, chromedp.EmulateViewport(width, 600), chromedp.Navigate(b.url)))
}

func evaluate[T any](b *tab, expression string) T {
	b.Helper()
	v, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	require.NoError(b, err)
	return v
}

func (b *tab) texts(selector string) []string {
	b.Helper()
	return evaluate[[]string](b, fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.textContent)`, selector))
}

// assertTidy checks that nothing sticks out of the page or of its box, and that
// no box or label of a picture covers another.
func (b *tab) assertTidy() {
	b.Helper()
	assert.Empty(b, evaluate[[]string](b, `(() => {
		const faults = [], rect = e => e.getBoundingClientRect();
		const page = document.documentElement;
		if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
		const within = (a, b) => a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
		const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
		for (const picture of document.querySelectorAll("svg[role=img]")) {
			const parts = [...picture.querySelectorAll("rect, :scope > text")];
			parts.forEach((part, i) => {
				if (!within(rect(part), rect(picture))) faults.push("outside the picture: " + part.outerHTML);
				if (parts.slice(0, i).some(other => overlap(rect(part), rect(other)))) faults.push("overlaps: " + part.outerHTML);
			});
			for (const box of picture.querySelectorAll("rect"))
				if (!within(rect(box.nextElementSibling), rect(box))) faults.push("outside its box: " + box.nextElementSibling.textContent);
		}
		return faults;
	})()`))
}

// deadlock closes a cycle over locks with these names, until the test ends.
func deadlock(ctx context.Context, names ...string) {
	locks := make([]*aqs.ReentrantLock, len(names))
	for i, name := range names {
		locks[i] = aqs.NewReentrantLock(aqs.Named(name))
	}
	var halfway sync.WaitGroup
	halfway.Add(len(locks))
	for i := range locks {
		go transfer(ctx, locks[i], locks[(i+1)%len(locks)], &halfway)
	}
}

type lock interface {
	sync.Locker
	LockContext(context.Context) error
}

func transfer(ctx context.Context, from, to lock, halfway *sync.WaitGroup) {
	from.Lock()
	defer from.Unlock()
	halfway.Done()
	halfway.Wait()
	if to.LockContext(ctx) == nil {
		to.Unlock()
	}
}

// deadlockOnCondition closes a cycle of two, which has the longest label of all.
func deadlockOnCondition(ctx context.Context) {
	outer, inner := aqs.NewReentrantLock(), aqs.NewReentrantLock()
	ready := inner.NewCondition()
	go func() {
		outer.Lock()
		defer outer.Unlock()
		inner.Lock()
		defer inner.Unlock()
		go func() {
			inner.Lock()
			defer inner.Unlock()
			ready.Signal()
			if outer.LockContext(ctx) == nil {
				outer.Unlock()
			}
		}()
		_ = ready.Wait(ctx)
	}()
}

func startWorkers(ctx context.Context, n int) {
	orders := queue.NewArrayBlockingQueue[int](1, aqs.Named("orders"))
	for range n {
		go worker(ctx, orders)
	}
}

func worker(ctx context.Context, orders queue.Blocking[int]) { _, _ = orders.Take(ctx) }

func TestThePageDrawsTheCycleAndLoadsNothingElse(t *testing.T) {
	b := newTab(t)
	deadlock(t.Context(), "account alice", "account bob")
	startWorkers(t.Context(), 4)
	b.open(900, 6)

	assert.Equal(t, []string{"1 deadlock, 6 goroutines waiting"}, b.texts("h1"))
	assert.ElementsMatch(t, []string{"account alice", "account bob"}, b.texts("svg .lock text"))
	assert.Len(t, b.texts("svg .goroutine"), 2)
	assert.Len(t, b.texts("svg line"), 4)
	assert.Equal(t, []string{"orders"}, b.texts(".waits .name"))
	assert.Empty(t, b.texts("script, link, img, iframe"))
	assert.Zero(t, evaluate[int](b, `performance.getEntriesByType("resource").length`))
	b.assertTidy()

	_, err := chromedp.RunResponse(b.ctx, chromedp.Click(chromedp.CSS(`nav a[href$=text]`)))
	require.NoError(t, err)
	assert.Contains(t, b.texts("body")[0], "=== Deadlock 1: a cycle of 2 goroutines")
	b.mu.Lock()
	defer b.mu.Unlock()
	assert.Equal(t, []string{"/debug/waits", "/debug/waits?format=text"}, b.requests)
}

func updateCache(cache *aqs.Mutex, ok bool) {
	cache.Lock()
	if ok {
		cache.Unlock()
	}
}

func readCache(ctx context.Context, cache *aqs.Mutex) {
	if cache.LockContext(ctx) == nil {
		cache.Unlock()
	}
}

// forgetUnlock leaves n goroutines waiting for a mutex whose holder has ended.
func forgetUnlock(ctx context.Context, name string, n int) {
	cache := aqs.NewMutex(aqs.Named(name))
	var update sync.WaitGroup
	update.Go(func() { updateCache(cache, false) })
	update.Wait()
	for range n {
		go readCache(ctx, cache)
	}
}

// crossMutexes closes a cycle of two mutexes, which is an inversion too.
func crossMutexes(ctx context.Context, first, second string) {
	a, b := aqs.NewMutex(aqs.Named(first)), aqs.NewMutex(aqs.Named(second))
	var halfway sync.WaitGroup
	halfway.Add(2)
	go transfer(ctx, a, b, &halfway)
	go transfer(ctx, b, a, &halfway)
}

// trackHolds switches everything on, and returns a function that waits for n stalls.
func (b *tab) trackHolds() (awaitStalls func(n int)) {
	b.Cleanup(inspect.Enable(inspect.Config{StallAfter: 200 * time.Millisecond, OnInversion: func(inspect.Inversion) {}}))
	return func(n int) {
		require.Eventually(b, func() bool { return len(inspect.Stalls()) == n }, time.Minute, 100*time.Millisecond)
	}
}

func TestThePageLeadsWithTheCauseOfEachStall(t *testing.T) {
	b := newTab(t)
	awaitStalls := b.trackHolds()
	forgetUnlock(t.Context(), "cache", 3)
	awaitStalls(1)
	crossMutexes(t.Context(), "users", "orders")
	awaitStalls(2)
	b.open(900, 5)

	assert.Equal(t, []string{"2 stalls, 5 goroutines waiting, 1 lock order inversion"}, b.texts("h1"))
	causes := b.texts(".stall .cause")
	require.Len(t, causes, 2)
	assert.Contains(t, causes[0], "and ended without releasing it")
	assert.Contains(t, causes[1], "A cycle of waits")
	assert.ElementsMatch(t, []string{"users", "orders"}, b.texts(".stall svg .lock text"))
	assert.Len(t, b.texts(".inversion pre"), 4)
	b.assertTidy()
	if *screenshot != "" {
		require.NoError(t, chromedp.Do(b.ctx, chromedp.EmulateViewport(900, 900)))
		png, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(*screenshot, png, 0o644))
	}
}

func TestNamesInStallsAndInversionsAreShownAsText(t *testing.T) {
	b := newTab(t)
	awaitStalls := b.trackHolds()
	name := "<b>bold</b>" + strings.Repeat("W", 200)
	crossMutexes(t.Context(), name, "</p><h1>big</h1>")
	awaitStalls(1)
	b.open(400, 2)

	for _, selector := range []string{".stall .cause", ".inversion .cause", ".inversion"} {
		assert.Contains(t, b.texts(selector)[0], name)
	}
	assert.Empty(t, b.texts("b, main h1"))
	b.assertTidy()
}

func TestNamesAreShownAsText(t *testing.T) {
	b := newTab(t)
	names := []string{`<b>bold</b> & "quoted"`, "</text></svg><h1>big</h1>"}
	deadlock(t.Context(), names...)
	b.open(900, 2)

	assert.ElementsMatch(t, names, b.texts("td.name"))
	assert.ElementsMatch(t, names, b.texts("svg .lock text"))
	assert.Empty(t, b.texts("b, main h1"))
}

func TestABusyPageStaysReadable(t *testing.T) {
	const workers = 100_000
	b := newTab(t)
	var hundred []string
	for i := range 100 {
		hundred = append(hundred, fmt.Sprint("lock ", i))
	}
	deadlock(t.Context(), hundred...)
	deadlock(t.Context(), strings.Repeat("W", 300), "b", "c")
	deadlockOnCondition(t.Context())
	require.Eventually(t, func() bool { return len(inspect.Deadlocks()) == 3 }, time.Minute, 100*time.Millisecond)
	startWorkers(t.Context(), workers)

	for _, width := range []int64{1200, 400} {
		b.open(width, workers+105)
		b.assertTidy()
		assert.Equal(t, []string{"95 more goroutines"}, b.texts("svg .elided text"))
		assert.Len(t, b.texts(".waits tbody"), 1)
		assert.Contains(t, b.texts(".waits td")[0], "100000 goroutines")
	}
}
