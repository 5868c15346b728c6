package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"

	"modbus-collector/internal/base/frame"
	"modbus-collector/internal/base/phrase"
)

// Heard is what came in place of a reply. If several things were heard, the one lowest in this list is reported.
type Heard int

// What can be heard.
const (
	Nothing   Heard = iota
	Echo            // only our own request
	Noise           // bytes that fit no frame, and show no device
	Late            // the reply to an earlier request
	OtherUnit       // a reply from another address
	// a reply from this address that is damaged, cut short, of the wrong form, or not to be told from a copy
	Damaged
	WrongHeader   // a sound reply with a wrong field, or with spare bytes
	OtherMaster   // another master's request, or the reply to one
	OtherFraming  // Modbus in another framing than the URL names
	GatewayGaveUp // exception 10 or 11
)

// NoReply is a request that got no usable reply.
type NoReply struct {
	Heard Heard
	// Detail says what was heard, in words for the user.
	Detail string
	// Check lists what the user should look at, the likeliest first.
	Check []string
	// Code is the gateway's exception, with GatewayGaveUp.
	Code Exception
}

func (e NoReply) Error() string {
	switch {
	case e.Detail == "":
		return "no reply"
	case e.Is(ErrSilent):
		return "no reply (" + e.Detail + ")"
	}
	return "no usable reply (" + e.Detail + ")"
}

// Is makes it match ErrSilent or ErrGarbled.
func (e NoReply) Is(target error) bool {
	if e.Heard == Nothing || e.Heard == Echo || e.Heard == GatewayGaveUp {
		return target == ErrSilent
	}
	return target == ErrGarbled
}

// Advice lists what to check after err, as far as what was heard tells.
func Advice(err error) []string {
	miss, _ := errors.AsType[NoReply](err)
	return miss.Check
}

// note keeps whichever of the two says more about the cause.
func (e *NoReply) note(other NoReply) {
	if other.Heard > e.Heard {
		*e = other
	}
}

func heard(what Heard, detail string, check ...string) NoReply {
	return NoReply{Heard: what, Detail: detail, Check: check}
}

const (
	checkLineSettings = "baud rate, parity and stop bits"
	checkTermination  = "termination, shield and ground"
	checkOtherMaster  = "a building controller, a PC or a second collector on this line or gateway: " +
		"a line takes one master"
	checkSpareBytes = "if the device always does that, put `limits: {spare_bytes: true}` in its map"
	checkTimeout    = "`timeout` is too short for this link: raise it, or leave it out so that it is learned"
)

var (
	heardEcho = heard(Echo, "only the echo of our own request came back",
		"the adapter hears itself, so the port works, but no device answers")
	heardLate        = heard(Late, "only the reply to an earlier request came, after its timeout", checkTimeout)
	heardOtherMaster = heard(OtherMaster, "a second master is using the line", checkOtherMaster)
	heardOnlyRepeats = heard(Damaged, "the reply could not be told from a copy of an earlier one",
		"a repeater or gateway that doubles frames", checkOtherMaster)
	heardDamagedReply = heard(Damaged, "the reply is damaged or cut short", checkTermination,
		"two devices with one address", checkLineSettings)
)

func heardNothing(s Settings, everAnswered bool) NoReply {
	miss := heard(Nothing, "nothing at all was heard")
	if s.onNetwork() && !everAnswered {
		miss.Check = []string{otherFramingHint(s)}
	}
	return miss
}

func otherFramingURL(s Settings) string {
	if s.Scheme() == ModbusTCP {
		return RTUOverTCP + "://" + s.address()
	}
	return ModbusTCP + "://" + s.address()
}

func otherFramingHint(s Settings) string {
	if s.Scheme() == ModbusTCP {
		return "if this is a transparent gateway, the url must be " + otherFramingURL(s)
	}
	return "if this gateway speaks Modbus TCP, the url must be " + otherFramingURL(s)
}

func heardOtherFraming(s Settings) NoReply {
	detail := "the gateway answers in Modbus TCP"
	if s.Scheme() == ModbusTCP {
		detail = "the gateway is transparent, and answers in Modbus RTU"
	}
	return heard(OtherFraming, detail, "change the url to "+otherFramingURL(s))
}

func heardGatewayGiveUp(code Exception) NoReply {
	miss := heard(GatewayGaveUp, code.Error(), "the gateway works: check its baud rate and parity, and the line behind it")
	miss.Code = code
	if code == gatewayHasNoPath {
		miss.Check = []string{"the gateway works: check which unit ids it passes to its serial port"}
	}
	return miss
}

func heardWrongField(field string, got, want int) NoReply {
	return heard(WrongHeader, fmt.Sprintf("the reply's header has %s %d, where %d is right", field, got, want),
		"the device or gateway breaks the Modbus TCP standard: look for a setting or a firmware update")
}

// heardWrongReply describes a sound frame that is not the reply to r.
func heardWrongReply(r *Request, m message) NoReply {
	got, want := m.Shape(), r.shape()
	switch {
	case got.Unit != want.Unit && m.Transaction != 0:
		return heardWrongField("unit id", int(got.Unit), r.Unit)
	case got.Unit != want.Unit:
		return heard(OtherUnit, fmt.Sprintf("a reply came from address %d", got.Unit), "`address` in the config",
			checkOtherMaster)
	case got.Function != want.Function:
		return heard(Damaged, fmt.Sprintf("the reply has function %d, where %d is right", got.Function, want.Function),
			checkOtherMaster)
	case got.Bytes != want.Bytes:
		return heard(Damaged, fmt.Sprintf("the reply has a byte count of %d, where %d is right", got.Bytes, want.Bytes),
			"`map` in the config", checkOtherMaster)
	}
	return heard(Damaged, "the reply confirms another write than ours", checkOtherMaster)
}

var (
	asciiFrame = regexp.MustCompile(`:[0-9A-F]{8,}\r\n`)
	plainText  = regexp.MustCompile(`[ -~]{12,}`)
)

// heardBytes describes bytes that came after a request, and in which no frame was found.
func heardBytes(s Settings, r *Request, sent, stray []byte) NoReply {
	tcp := s.Scheme() == ModbusTCP
	for i := range stray {
		rest := stray[i:]
		if spare := spareBytesIn(rest, r, tcp); spare > 0 && !r.SpareBytes {
			return heard(WrongHeader, "the reply has "+phrase.Counted(spare, "byte")+" after its data", checkSpareBytes)
		}
		if tcp && len(rest) > frame.TCPHeader+2 && rest[frame.TCPHeader+1]&^frame.ExceptionFlag == byte(r.Function) &&
			(bytes.HasPrefix(rest, sent[:2]) || bytes.HasPrefix(rest, make([]byte, 5))) {
			return heardTCPHeader(rest)
		}
		if _, n := frame.RTUReply(rest); n > 0 && tcp {
			return heardOtherFraming(s)
		}
		if _, n := frame.TCPReply(rest); n > 0 && s.Scheme() == RTUOverTCP {
			return heardOtherFraming(s)
		}
	}
	sample := fmt.Sprintf("% X", stray[:min(len(stray), 8)])
	switch {
	case bytes.HasPrefix(sent, stray) && len(stray) > 3 && !r.head().IsOwnReply():
		return heardEcho
	case asciiFrame.Match(stray):
		return heard(OtherFraming, "the bytes are Modbus ASCII", "set the device or gateway to Modbus RTU")
	case bytes.Contains(stray, []byte{byte(r.Unit), byte(r.Function)}):
		return heardDamagedReply
	case s.onNetwork() && plainText.Match(stray):
		return heard(Noise, fmt.Sprintf("text came, not Modbus: %.40q", plainText.Find(stray)), "the port number",
			"the gateway's registration and heartbeat packets: turn them off")
	case tcp:
		return heard(Noise, "bytes came that have no Modbus TCP header: "+sample,
			"the gateway's registration and heartbeat packets: turn them off", otherFramingHint(s))
	}
	return heard(Noise, "bytes came that fit no frame, as with another baud rate or parity: "+sample, checkLineSettings,
		"A and B may be swapped", checkTermination)
}

// spareBytesIn counts the bytes that are too many in b, if it starts with an otherwise sound reply to r.
func spareBytesIn(b []byte, r *Request, tcp bool) int {
	f, length := frame.SpareRTUReply(b)
	sound := len(f.AppendRTU(nil))
	if tcp {
		f, length = frame.SpareTCPReply(b)
		sound = len(f.AppendTCP(nil))
	}
	if length <= 0 || f.Shape() != r.shape() {
		return 0
	}
	return length - sound
}

// heardTCPHeader names what is wrong with bytes that start like our reply.
func heardTCPHeader(b []byte) NoReply {
	protocol, length := int(binary.BigEndian.Uint16(b[2:])), int(binary.BigEndian.Uint16(b[4:]))
	body := frame.ReplyLength(b[frame.TCPHeader:])
	switch {
	case protocol != 0:
		return heardWrongField("protocol id", protocol, 0)
	case body > 0 && length != body:
		return heardWrongField("length", length, body)
	case body > 0 && len(b) > frame.TCPHeader+body:
		return heard(Damaged, "more bytes came than the length in the reply's header says",
			"the gateway's heartbeat packets: turn them off", checkSpareBytes, checkTermination)
	}
	return heardDamagedReply
}
