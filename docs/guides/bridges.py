"""Wrappers for `lossq check --against`. Put in the names of your own files and functions."""

import ctypes
from functools import cache
from subprocess import PIPE, Popen

JS = """require('readline').createInterface({input: process.stdin}).on('line', line =>
  console.log(require('./queues.js').meanNumber(...line.split(' ').map(Number))))"""
R = """source('queues.R'); input <- file('stdin', 'r')
while (length(x <- scan(input, nlines = 1, quiet = TRUE)))
  writeLines(sprintf('%.17g', mean_number(x[1], x[2])))"""
OCTAVE = """while numel(x = fscanf(stdin, '%f', 2)) == 2
  disp(sprintf('%.17g', mean_number(x(1), x(2)))); fflush(stdout); end"""


def in_c(rho, capacity):
    function = ctypes.CDLL("./queues.so").mean_number
    function.restype = ctypes.c_double
    return function(ctypes.c_double(rho), ctypes.c_long(capacity))


def bridge(*command):
    start = cache(lambda: Popen(command, stdin=PIPE, stdout=PIPE, text=True))

    def call(*arguments):
        print(*arguments, file=start().stdin, flush=True)
        return float(start().stdout.readline())

    return call


in_js = bridge("node", "-e", JS)
in_r = bridge("Rscript", "-e", R)
in_octave = bridge("octave", "--quiet", "--no-window-system", "--eval", OCTAVE)
