package yamlfile

import "reflect"

// Secrets returns the values of the ",secret" keys in a node that Decode reads into T, with their variables replaced.
func Secrets[T any](n *Node, lookup func(name string) (string, bool)) []string {
	return appendSecrets(nil, n, field{typ: reflect.TypeFor[T]()}, lookup)
}

func appendSecrets(found []string, n *Node, f field, lookup func(string) (string, bool)) []string {
	switch {
	case n.kind == scalar && f.secret:
		return append(found, n.expanded(lookup).text)
	case n.kind == list:
		f.typ = entryType(f.typ)
		for _, item := range n.items {
			found = appendSecrets(found, item, f, lookup)
		}
	case n.kind == mapping:
		for i, key := range n.keys {
			found = appendSecrets(found, n.items[i], fieldAt(f.typ, key), lookup)
		}
	}
	return found
}
