package web

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
)

func TestPageSignsInAndOut(t *testing.T) {
	t.Parallel()
	d, address := newDesk(t), testserver.FreeAddress(t)
	stop := start(t, d.open(bothPasswords, listen(t, address)))
	b := openBrowser(t, "http://"+address+"/#/device?device=boiler2")
	b.typeInto("[name=password]", "wrong"+kb.Enter)
	b.shows("[role=alert]", "The password is wrong")
	b.fits("sign-in")
	b.typeInto("[name=password]", "look"+kb.Enter)
	b.shows("h1", "boiler2")

	b.click("[data-action=note]")
	b.typeInto("[name=name]", "Anna")
	b.typeInto("[name=password]", "look"+kb.Enter)
	b.shows("dialog [role=alert]", "only for viewing")
	b.do(chromedp.KeyEvent(kb.Escape))
	b.counts("dialog", 0)
	b.is("document.activeElement.dataset.action", "note")
	b.click("#account")
	b.click("dialog .primary")
	b.typeInto(".sign-in [name=password]", "act"+kb.Enter)
	b.typeInto("[name=name]", "Anna"+kb.Enter)
	b.shows("#account", "Anna")
	b.do(chromedp.Reload())
	b.shows("#account", "Anna")

	stop()
	start(t, d.open(Config{Password: "100% nöw", OperatorPassword: "other"}, listen(t, address)))
	b.shows(".sign-in", "Sign in")
	b.counts("#lost, .card.group", 0)

	b.do(chromedp.Navigate("about:blank"))
	b.evaluate(fmt.Sprintf("location = %q", "http://anyone:100%25%20n%C3%B6w@"+address+"/#/events"))
	testserver.Eventually(t, patience, "the link with the password has loaded", func() bool {
		// Evaluating fails while the page is replaced by the one without the password.
		shown, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
		return err == nil && strings.Contains(shown, "Safety loop open")
	})
	b.is("document.baseURI", "http://"+address+"/#/events")
}

func TestPageLetsAnOperatorTakeAProblem(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	s := d.open(Config{Title: "Schule Süd", OperatorPassword: "act"}, listen(t, "127.0.0.1:0"))
	start(t, s)
	b := openBrowser(t, urlOf(s))
	b.shows(".problems", "boiler1 locked out", "Code 0x21: safety loop open")
	b.is("document.title", "LOCKOUT · Schule Süd · Modbus Collector")
	b.do(chromedp.EmulateViewport(390, 660))
	b.shows(".burners", "boiler1 Locked out", "boiler2 Firing 63.4 %")
	b.is("document.querySelector('.problems').getBoundingClientRect().bottom < innerHeight", "true")

	b.click("[data-action=ack]")
	b.typeInto("[name=name]", "Anna")
	b.typeInto("[name=password]", "act"+kb.Enter)
	b.typeInto("[name=text]", hostile)
	b.fits("acknowledge")
	b.click("dialog .primary")
	b.shows(".problems .taken", "Anna is on it", hostile)
	b.counts("dialog, [data-action=ack], .injected", 0)

	b.click("[data-key=boiler1] h3 a")
	b.shows(".lockout .taken", "Anna")
	b.click("[data-action=silence]")
	b.typeInto("[name=text]", "service visit"+kb.Enter)
	b.shows(".silence", "boiler1 is silenced", "by Anna: service visit")
	b.fits("silenced")
	b.click("[data-action=end_silence]")
	b.click("[name=relearn]")
	b.click("dialog .primary")
	b.counts(".silence", 0)

	b.click(".lockout .incident-link")
	b.shows(".ending", "Not yet")
	b.click(".responses [data-action=note]")
	b.typeInto("[name=text]", "limiter replaced")
	b.click("dialog .primary")
	b.shows(".responses", "Acknowledged by Anna", "Note by Anna", "limiter replaced")
	d.record(collector.Event{Device: "boiler1", Kind: "lockout_cleared"})
	b.until("document.querySelector('.ending').textContent", func(got string) bool { return strings.Contains(got, ":") })
	d.record(lockoutOfBoiler1("NEXT"))
	b.open("#/incident?id=NEXT")
	b.shows(".last-note", "limiter replaced", "Anna")
	b.shows(".facts", "Siemens LMV5")
	b.fits("noted")

	b.open("#/")
	b.click("[data-action=silence]")
	b.click("dialog .primary")
	b.shows(".silence", "The whole site is silenced")
	b.click("[data-action=end_silence]")
	b.click("dialog .primary")
	b.counts(".silence", 0)

	d.mu.Lock()
	defer d.mu.Unlock()
	var asked []string
	for _, r := range d.requests {
		asked = append(asked, fmt.Sprint(r.Action, " ", r.ID+r.Device, " ", r.For, " ", r.Relearn))
	}
	equal(t, "the requests", strings.Join(asked, "; "),
		"ack LOCKOUT 0s false; silence boiler1 4h0m0s false; end_silence boiler1 0s true; note LOCKOUT 0s false; "+
			"silence  4h0m0s false; end_silence  0s false")
}
