package simulator

import "errors"

func (*Line) openPTY(*session, PTYOptions) (string, error) {
	return "", errors.New("a pty is not available on Windows: listen on rtuovertcp:// or tcp:// instead")
}
