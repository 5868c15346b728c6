package e2e

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"modbus-collector/internal/dev/testserver"
)

func pageBrowser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testserver.Program(t, "chromium", "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancelTimeout := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, cancelBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, cancelTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { cancelTab(); cancelBrowser(); cancelTimeout() })
	return ctx
}

func pageShows(ctx context.Context, t *testing.T, selector, text string) {
	t.Helper()
	script := fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => e.checkVisibility() && e.textContent.includes(%q))", selector, text)
	testserver.Eventually(t, time.Minute, fmt.Sprintf("%s shows %q", selector, text), func() bool {
		shown, err := chromedp.Run(ctx, chromedp.Evaluate[bool](script))
		return err == nil && shown
	})
}

// pageGet returns the body, or nothing unless the answer is 200.
func pageGet(url string) string {
	response, err := http.Get(url)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return ""
	}
	return string(body)
}

func pageRows(t *testing.T, url string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(pageGet(url))).ReadAll()
	if err != nil || len(rows) == 0 {
		t.Fatalf("%s has %d rows: %v", url, len(rows), err)
	}
	return rows[1:]
}

func TestPageOfTheDemo(t *testing.T) {
	t.Parallel()
	ctx := pageBrowser(t)
	do := func(step chromedp.Action[chromedp.Void]) {
		t.Helper()
		if err := chromedp.Do(ctx, step); err != nil {
			t.Fatal(err)
		}
	}
	do(chromedp.Navigate("about:blank")) // the lockout does not last, so the browser starts first
	address := fmt.Sprint("127.0.0.1:", testserver.FreePort(t))
	url := "http://" + address
	demo := testserver.Start(t, testserver.Command{Path: testserver.Binary(t), Args: []string{"demo", "--listen", address, "--first-lockout", "8s"}})
	testserver.Eventually(t, 2*time.Minute, "the demo is healthy and has printed its address", func() bool {
		return pageGet(url+"/healthz") != "" && strings.Contains(demo.Stdout()+demo.Stderr(), url)
	})
	testserver.Eventually(t, time.Minute, "/metrics tells of a lockout", func() bool {
		parser := expfmt.NewTextParser(model.LegacyValidation)
		families, err := parser.TextToMetricFamilies(strings.NewReader(pageGet(url + "/metrics")))
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range families["modbus_burner_lockout"].GetMetric() {
			if m.GetGauge().GetValue() == 1 {
				return true
			}
		}
		return false
	})

	do(chromedp.Navigate(url))
	pageShows(ctx, t, "[data-key=boiler1] .lockout", "since")
	pageShows(ctx, t, ".summary", "8 of 8 devices online")
	do(chromedp.Click(chromedp.CSS("#lockouts a")))
	pageShows(ctx, t, ".incident", "Safety loop open")
	pageShows(ctx, t, ".timeline", "Flame signal")
	pageShows(ctx, t, ".earlier", "1 earlier lockout with code 0x21")
	do(chromedp.Click(chromedp.CSS(".responses [data-action=note]")))
	do(chromedp.SendKeys(chromedp.CSS("[name=name]"), "Anna"+kb.Enter)) // the demo asks for no password
	do(chromedp.SendKeys(chromedp.CSS("[name=text]"), "limiter replaced"))
	do(chromedp.Click(chromedp.CSS("dialog .primary")))
	pageShows(ctx, t, ".response", "Note by Anna")
	do(chromedp.Click(chromedp.CSS(".incident .facts a")))
	pageShows(ctx, t, ".legend", "Output")
	pageShows(ctx, t, "[data-kind=lockout] .trail", "0 lockout")

	for _, device := range []string{"boiler1", "boiler2", "boiler3", "transformer", "air1"} {
		filled := slices.DeleteFunc(pageRows(t, url+"/trend.csv?device="+device), func(row []string) bool { return row[1] == "" })
		if len(filled) < 23*60 {
			t.Errorf("%s opens with %d minutes of trend, not a day", device, len(filled))
		}
	}
	if rows := pageRows(t, url+"/events.csv?device=boiler1&show=lockouts"); len(rows) == 0 || rows[0][2] != "lockout" {
		t.Errorf("the lockouts of boiler1 are %v", rows)
	}

	demo.Kill()
	pageShows(ctx, t, "#lost", "No connection to the collector")
}
