package web

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/sinks"
)

const patience = time.Minute

// browser is a tab in headless Chromium. An exception or a breach of the content policy fails the test.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func openBrowser(t *testing.T, url string) *browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testserver.Program(t, "chromium", "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancelTimeout := context.WithTimeout(context.Background(), 5*patience)
	ctx, cancelBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, cancelTab := chromedp.NewContext(ctx)
	messages, read := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(read)
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.Source != "network" && (m.IsException() || m.Type == "error" || m.Type == "warning") {
				t.Errorf("the browser says: %s", m)
			}
		}
	}()
	t.Cleanup(func() { cancelTab(); cancelBrowser(); cancelTimeout(); <-read })
	b := &browser{t, ctx}
	b.do(chromedp.EmulateViewport(1280, 900), chromedp.Navigate(url))
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	return must[string](b.t)(chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")")))
}

func (b *browser) until(expression string, done func(string) bool) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); !done(b.evaluate(expression)); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("%s is still %q on a page that says:\n%s", expression, b.evaluate(expression), b.evaluate("document.body.innerText"))
		}
	}
}

// shows waits until the visible elements that a selector finds hold all the texts.
func (b *browser) shows(selector string, texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until(fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent).join('|')", selector),
			func(got string) bool { return strings.Contains(got, text) })
	}
}

func (b *browser) counts(selector string, want int) {
	b.t.Helper()
	b.until(fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).length", selector),
		func(got string) bool { return got == fmt.Sprint(want) })
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

// open goes to a fragment, as a link does.
func (b *browser) open(fragment string) {
	b.t.Helper()
	b.evaluate(fmt.Sprintf("location.hash = %q", fragment))
}

func (b *browser) is(expression, want string) {
	b.t.Helper()
	b.until(expression, func(got string) bool { return got == want })
}

// typeInto replaces a field's text.
func (b *browser) typeInto(selector, text string) {
	b.t.Helper()
	b.counts(selector, 1)
	b.evaluate(fmt.Sprintf("document.querySelector(%q).select()", selector))
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

func (b *browser) search(text string) {
	b.t.Helper()
	b.typeInto("#search", text)
}

// across returns the place at a share of the way across an element.
func (b *browser) across(selector string, share float64) (x, y float64) {
	b.t.Helper()
	at := must[[]float64](b.t)(chromedp.Run(b.ctx, chromedp.Evaluate[[]float64](fmt.Sprintf(`(e => {
		e.scrollIntoView({block: 'center'});
		const box = e.getBoundingClientRect();
		return [box.left + box.width * %g, box.top + 9];
	})(document.querySelector(%q))`, share, selector))))
	return at[0], at[1]
}

// legendAt points at a share of the way across the first chart, until the legends hold a text.
func (b *browser) legendAt(share float64, text string) {
	b.t.Helper()
	b.until("document.getElementById('charts').textContent", func(got string) bool {
		x, y := b.across(".u-over", share)
		b.do(chromedp.MouseEvent("mouseMoved", x, y))
		return strings.Contains(got, text)
	})
}

// fits checks that the page needs no sideways scrolling, and that axe-core finds no barrier on a phone in the dark
// theme or on a desktop in the light one. SCREENSHOTS names a folder that gets pictures of it.
func (b *browser) fits(name string) {
	b.t.Helper()
	for _, screen := range []struct {
		width int64
		theme string
	}{{360, "dark"}, {1280, "light"}} {
		b.do(chromedp.EmulateViewport(screen.width, 900))
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: screen.theme}}
		media := emulation.SetEmulatedMediaParams{Features: features}
		if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, media); err != nil {
			b.t.Fatal(err)
		}
		b.is(`document.documentElement.scrollWidth <= innerWidth ||
			[...document.querySelectorAll('*')].findLast(e => e.getBoundingClientRect().right > innerWidth).outerHTML`, "true")
		b.is("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)", "true")
		picture := fmt.Sprintf("%s-%d-%s", name, screen.width, screen.theme)
		equal(b.t, "barriers in "+picture, b.barriers(), "")
		if folder := os.Getenv("SCREENSHOTS"); folder != "" {
			png := must[[]byte](b.t)(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))
			if err := os.WriteFile(filepath.Join(folder, picture+".png"), png, 0o644); err != nil {
				b.t.Fatal(err)
			}
		}
	}
}

// barriers returns what axe-core objects to, by all of its usual rules.
func (b *browser) barriers() string {
	b.t.Helper()
	if b.evaluate("typeof axe") == "undefined" {
		script, err := os.ReadFile("../../node_modules/axe-core/axe.min.js")
		if err != nil {
			b.t.Fatalf("this test needs axe-core, which `make test-tools` installs: %v", err)
		}
		must[bool](b.t)(chromedp.Run(b.ctx, chromedp.Evaluate[bool](string(script)+"\n;true")))
	}
	b.evaluate(`(window.barriers = undefined, axe.run({preload: false, resultTypes: ['violations']}).then(result => {
		window.barriers = result.violations.flatMap(v => v.nodes.map(n => [v.id, n.target, n.failureSummary].join(' ')));
	}))`)
	b.is("Array.isArray(window.barriers)", "true")
	return b.evaluate(`window.barriers.join('\n')`)
}

// livePlant is a real collector on simulated devices, with the page as its sink.
type livePlant struct {
	*collector.Collector
	*Sink
	archive *memoryArchive
	bus     collector.Bus
}

func (p *livePlant) Load(string) []byte { return nil }

func (p *livePlant) Commit(_ string, _ []byte, events []collector.Event) <-chan error {
	p.archive.add(events...)
	for _, e := range events {
		p.Event(e)
	}
	stored := make(chan error, 1)
	stored <- nil
	return stored
}

func newLivePlant(t *testing.T, names []string, devices ...*simulator.Device) *livePlant {
	endpoint := must[*simulator.Endpoint](t)(simulator.NewLine(simulator.LineOptions{Instant: true}, devices...).ListenTCP("127.0.0.1:0"))
	t.Cleanup(func() { endpoint.Close() })
	p, log := &livePlant{archive: &memoryArchive{}, bus: collector.Bus{Name: "boiler-room", URL: endpoint.URL()}}, slog.New(slog.DiscardHandler)
	for i, d := range devices {
		m := builtIn(t, string(d.Family()))
		p.bus.Devices = append(p.bus.Devices, &collector.Device{Name: names[i], Map: m, Address: d.Address(), Poll: m.Poll})
	}
	p.Collector = collector.New(collector.Options{Log: log, Sink: p, Store: p})
	health := func() []sinks.Health {
		return []sinks.Health{{Name: "influxdb", Problem: "connection refused", Backlog: 12345, BacklogBytes: 2_500_000}}
	}
	p.Sink = New(Config{Site: "north-plant", Version: "1.2.3"}, listen(t, "127.0.0.1:0"), p.Collector, p.archive, health, log)
	t.Cleanup(p.Close)
	return p
}

func listen(t *testing.T, address string) net.Listener {
	return must[net.Listener](t)(net.Listen("tcp", address))
}

func urlOf(s *Sink) string { return "http://" + s.listener.Addr().String() + "/" }
