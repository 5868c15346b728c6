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
			unreachable := m.Source == "network" || strings.Contains(m.Text, "Failed to fetch") || strings.Contains(m.Text, "timed out")
			if !unreachable && (m.IsException() || m.Type == "error" || m.Type == "warning") {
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

// legendAt points at a share of the way across the first chart, until the legends hold a text.
func (b *browser) legendAt(share float64, text string) {
	b.t.Helper()
	place := fmt.Sprintf(`(e => {
		e.scrollIntoView({block: 'center'});
		const box = e.getBoundingClientRect();
		return [box.left + box.width * %g, box.top + 9];
	})(document.querySelector('.u-over'))`, share)
	b.until("document.getElementById('charts').textContent", func(got string) bool {
		at := must[[]float64](b.t)(chromedp.Run(b.ctx, chromedp.Evaluate[[]float64](place)))
		b.do(chromedp.MouseEvent("mouseMoved", at[0], at[1]))
		return strings.Contains(got, text)
	})
}

func (b *browser) search(text string) {
	b.t.Helper()
	b.evaluate("document.getElementById('search').value = ''")
	b.do(chromedp.SendKeys(chromedp.CSS("#search"), text))
}

// fits checks that the page needs no sideways scrolling. SCREENSHOTS names a folder that gets pictures of it.
func (b *browser) fits(name string) {
	b.t.Helper()
	for _, width := range []int64{360, 1280} {
		b.do(chromedp.EmulateViewport(width, 900))
		b.until("document.documentElement.scrollWidth <= innerWidth", func(got string) bool { return got == "true" })
		b.until("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)", func(got string) bool { return got == "true" })
		folder := os.Getenv("SCREENSHOTS")
		if folder == "" {
			continue
		}
		for _, scheme := range []string{"dark", "light"} {
			features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
			if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
				b.t.Fatal(err)
			}
			b.do(chromedp.Sleep(200 * time.Millisecond))
			picture := must[[]byte](b.t)(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))
			if err := os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d-%s.png", name, width, scheme)), picture, 0o644); err != nil {
				b.t.Fatal(err)
			}
		}
	}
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
