#!/bin/bash
# Stands in for deqp-vk in the tests of the CTS runner. Each case does what its name says.
cases=(crash fail hang pass1 pass2 pass3 skip)

for argument; do
    case $argument in
    --deqp-runmode=stdout-caselist) printf 'TEST: dEQP-VK.fake.%s\n' "${cases[@]}" && exit ;;
    --deqp-caselist-file=*) list=${argument#*=} ;;
    esac
done

for name in "${cases[@]}"; do
    grep --quiet --line-regexp "dEQP-VK.fake.$name" "$list" || continue
    printf "\nTest case 'dEQP-VK.fake.%s'..\n" "$name"
    case $name in
    crash) kill -KILL $$ ;;
    fail) echo "the driver's log" >&2 && echo "  Fail (wrong pixel)" ;;
    hang) sleep 100 ;;
    skip) echo "  NotSupported (no such feature)" ;;
    *) echo "  Pass (Pass)" ;;
    esac
done
printf '\nDONE!\n\nTest run totals:\n'
