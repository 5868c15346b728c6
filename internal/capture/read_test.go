package capture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/dev/testserver"
)

// tcpPacket is a segment between a client's port and a server on port 5020.
type tcpPacket struct {
	toServer bool
	port     uint16
	sequence uint32
	payload  string
}

func (p tcpPacket) ip(version int) []byte {
	ends := [][]byte{{10, 0, 0, 1}, {10, 0, 0, 2}}
	if version == 6 {
		ends = [][]byte{append(make([]byte, 15), 1), append(make([]byte, 15), 2)}
	}
	ports := []uint16{p.port, 5020}
	if !p.toServer {
		slices.Reverse(ends)
		slices.Reverse(ports)
	}
	tcp := big.AppendUint32(appendWords(nil, ports...), p.sequence)
	tcp = slices.Concat(tcp, fromHex("00000000 6018 FFFF 0000 0000 01010101"), fromHex(p.payload))
	if version == 6 {
		return slices.Concat(appendWords(nil, 0x6000, 0, uint16(len(tcp)), 0x0640), ends[0], ends[1], tcp)
	}
	return slices.Concat(appendWords(nil, 0x4500, uint16(20+len(tcp)), 0, 0x4000, 0x4006, 0), ends[0], ends[1], tcp)
}

func pcapOf(order binary.AppendByteOrder, magic, link uint32, header string, version int, packets []tcpPacket) []byte {
	file := order.AppendUint16(order.AppendUint16(order.AppendUint32(nil, magic), 2), 4)
	file = order.AppendUint32(order.AppendUint32(append(file, make([]byte, 8)...), 65535), link)
	millisecond := map[uint32]int{pcapMicroseconds: 1e3, pcapNanoseconds: 1e6}[magic]
	for i, p := range packets {
		data := slices.Concat(fromHex(header), p.ip(version), []byte{0, 0}) // with Ethernet's padding
		for _, field := range []int{1_800_000_000, i * millisecond, len(data), len(data)} {
			file = order.AppendUint32(file, uint32(field))
		}
		file = append(file, data...)
	}
	return file
}

var conversation = []tcpPacket{
	{false, 4000, 95, "00 11 22 33 44"}, // the end of a reply from before the start
	{false, 4000, 100, "0000 0000 0005 01 03 02 DEAD"},
	{true, 4000, 0xFFFFFFF0, "0001 0000 0006 01 03 0000 0001  0002 0000 0006 01 03 0001 0001"}, // joined
	{true, 4001, 7, "0001 0000 0006 01 04 0009 0001"},                                          // the same id
	{false, 4000, 115, "0005 01 03 02 000A  0002 0000"},                                        // overtakes
	{false, 4000, 111, "0001 0000"},
	{false, 4000, 111, "0001 0000"}, // sent again
	{false, 4001, 50, "0001 0000 0005 01 04 02 000C"},
	{false, 4000, 126, "0005 01 03 02 000B"},
	{true, 4000, 8, "0003 0000 0006 01 03 0002 0001"},
	{false, 4000, 133, "0003 0000 0005 01 03"}, // its rest is not in the file
	{true, 4000, 20, "0004 0000 0006 01 03 0003 0001"},
	{false, 4000, 144, "0004 0000 0005 01 03 02 000D"},
	{true, 4002, 1, "16 03 01 00 05 AA BB CC DD EE"}, // not Modbus
}

func checkConversation(t *testing.T, file []byte) {
	t.Helper()
	buses, err := Read(bytes.NewReader(file))
	if err != nil || len(buses) != 1 || !strings.HasSuffix(buses[0].Bus.URL, "2:5020") && buses[0].Bus.URL != "tcp://[::2]:5020" {
		t.Fatalf("buses %+v, error %v", buses, err)
	}
	var got []string
	for _, x := range buses[0].Exchanges() {
		got = append(got, fmt.Sprintf("%s %X %X", x.Request.Time.UTC().Format("05.000"), x.Request.Data, x.Reply))
	}
	want := []string{
		"00.002 010300000001 010302000A", "00.002 010300010001 010302000B", "00.003 010400090001 010402000C",
		"00.009 010300020001 ", "00.011 010300030001 010302000D",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("exchanges (-want +got):\n%s", diff)
	}
}

const ethernet = "020000000001 020000000002 "

func TestTcpdumpFilesOfEachLinkAreRead(t *testing.T) {
	for name, file := range map[string][]byte{
		"Ethernet":                pcapOf(little, pcapMicroseconds, 1, ethernet+"0800", 4, conversation),
		"VLAN, big-endian":        pcapOf(big, pcapMicroseconds, 1, ethernet+"8100 0005 0800", 4, conversation),
		"IPv6, nanoseconds":       pcapOf(little, pcapNanoseconds, 1, ethernet+"86DD", 6, conversation),
		"Linux cooked":            pcapOf(little, pcapMicroseconds, 113, "0000 0304 0006 0000000000000000 0800", 4, conversation),
		"Linux cooked, version 2": pcapOf(little, pcapMicroseconds, 276, "0800 0000 00000001 0304 00 06 0000000000000000", 4, conversation),
		"loopback":                pcapOf(little, pcapMicroseconds, 0, "02000000", 4, conversation),
		"raw":                     pcapOf(little, pcapMicroseconds, 101, "", 4, conversation),
	} {
		t.Run(name, func(t *testing.T) {
			checkConversation(t, file)
			checkConversation(t, file[:len(file)-5]) // tcpdump was killed
		})
	}
}

func TestWiresharksPcapngIsRead(t *testing.T) {
	editcap := testserver.Program(t, "editcap", "tshark")
	path := filepath.Join(t.TempDir(), "in.pcap")
	if err := os.WriteFile(path, pcapOf(little, pcapNanoseconds, 1, ethernet+"0800", 4, conversation), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := exec.Command(editcap, "-F", "pcapng", path, "-").Output()
	if err != nil || !bytes.HasPrefix(file, []byte("\n\r\r\n")) {
		t.Fatalf("editcap: %v", err)
	}
	checkConversation(t, file)
}

func TestABadFileIsNamedForWhatItIs(t *testing.T) {
	sound := pcapOf(little, pcapMicroseconds, 101, "", 4, conversation)
	for want, file := range map[string][]byte{
		"no pcap or pcapng file": []byte("site: this is a config, and no capture\n"),
		"holds no packets":       sound[:24],
		"link type 105":          pcapOf(little, pcapMicroseconds, 105, "", 4, conversation),
		"none of its 1 packets":  pcapOf(little, pcapMicroseconds, 101, "", 4, conversation[13:]),
		"claims to have":         append(bytes.Clone(sound[:32]), bytes.Repeat([]byte{0xFF}, 8)...),
		"damaged at block 1":     []byte("\n\r\r\n" + strings.Repeat("x", 40)),
	} {
		if _, err := Read(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestADamagedFileGivesTrafficOrAnError(t *testing.T) {
	foreign := pcapOf(little, pcapMicroseconds, 1, ethernet+"0800", 4, conversation)
	buses, _ := Read(bytes.NewReader(foreign))
	var own bytes.Buffer
	if err := NewWriter(&own).Write(buses...); err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 3000 {
		file := bytes.Clone([][]byte{foreign, own.Bytes()}[i%2])
		for range 3 {
			file[random.IntN(len(file))] = byte(random.Uint32())
		}
		buses, err := Read(bytes.NewReader(file))
		if (err == nil) == (len(buses) == 0) {
			t.Fatalf("case %d: %d buses, error %v", i, len(buses), err)
		}
		for _, bus := range buses {
			bus.LastWords()
		}
	}
}
