package sinks

// SiteInfo is what a view of many sites shows of one. All of it is optional.
type SiteInfo struct {
	Title string
	// Version is the collector's, and URL is where people open the site's page.
	Version, URL string
	// Tags are such as the site's customer.
	Tags map[string]string
}
