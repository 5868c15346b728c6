package main

import (
	"bytes"
	"compress/gzip"
	"testing"
)

func TestTheReceiverCountsADevicesValuesOnce(t *testing.T) {
	var body bytes.Buffer
	zipped := gzip.NewWriter(&body)
	_, _ = zipped.Write([]byte("meter,device=a x=1,y=2 1000\nmeter,device=a y=2,x=1 1001\nmeter,device=b x=1,y=2 1000\nmeter,device=a x=2,y=1 2000\nquality,device=a x=\"good\" 1000\n"))
	_ = zipped.Close()
	r := newReceiver(false)
	defer r.Close()
	if err := r.count(&body); err != nil || r.news.Load() != 6 {
		t.Errorf("counted %d values and got %v, want 6", r.news.Load(), err)
	}
}
