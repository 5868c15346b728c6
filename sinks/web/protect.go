package web

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

const (
	foreignHost = "The collector listens on loopback, and answers only to localhost, loopback addresses and the host " +
		"of http.public_url. A proxy must send one of these as Host."
	crossSite = "This request comes from another site. Behind a proxy, set http.public_url to the page's address."
)

// protect keeps other sites from reading, framing or using the page in a visitor's browser.
func protect(next http.Handler, listener net.Addr, publicURL string) http.Handler {
	public, err := url.Parse(publicURL)
	if err != nil {
		public = &url.URL{}
	}
	origins := http.NewCrossOriginProtection()
	_ = origins.AddTrustedOrigin(originOf(public)) // it fails only if there is no public URL
	address, isTCP := listener.(*net.TCPAddr)
	localOnly := isTCP && address.IP.IsLoopback()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		// With no-referrer, some browsers would hide the Origin of the page's own requests.
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		switch {
		case localOnly && !isLocalHost(r.Host) && !isPublicHost(r.Host, public):
			// Another site's script could otherwise read the plant, by pointing its own name at this machine.
			http.Error(w, foreignHost, http.StatusForbidden)
		case origins.Check(r) != nil:
			http.Error(w, crossSite, http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// originOf writes a URL's origin as a browser does.
func originOf(u *url.URL) string {
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.ToLower(strings.TrimSuffix(u.Host, defaultPort))
}

func isLocalHost(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return address.IsLoopback()
	}
	// Only HTTP/1.0 probes leave the host out; no browser does.
	return host == "" || strings.EqualFold(strings.TrimSuffix(host, "."), "localhost")
}

// isPublicHost reports whether a request names the host of the public URL, as a reverse proxy passes it on.
func isPublicHost(host string, public *url.URL) bool {
	return public.Host != "" && strings.EqualFold((&url.URL{Host: host}).Hostname(), public.Hostname())
}
