version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - lll
    - misspell
    - unconvert
    - unparam
  settings:
    lll:
      line-length: 120
      tab-width: 4
formatters:
  enable:
    - gofmt
